"""Turns the directions that are written in the world's axes, when what they belong to is turned."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from api.editor.draft import Draft
from api.editor.items import BASE, OBSTACLES, ROBOT, Path, item_at
from planners.placement.facing import facings_in
from twin.arrays import Array
from twin.errors import InputError

_RAIL_AXIS = (*ROBOT, "rail", "axis")


@contextmanager
def turning_directions(draft: Draft) -> Iterator[None]:
    """Within it, a rail's `axis` turns with the frame of the base, and a `facing` with its obstacle.

    Args:
        draft: the scenario, in whose text poses are changed.
    """
    before = _rotations(draft)
    yield
    after = _rotations(draft)
    turned = {}
    for path in before.keys() & after.keys():
        with suppress(TypeError, ValueError):  # It is no direction, which reading the scenario reports.
            old = np.array(draft.text.get(path), float)
            new = after[path] @ before[path].T @ old
            if not np.allclose(new, old, atol=1e-6):
                turned[path] = (new.round(6) + 0.0).tolist()
    for path in sorted(turned, key=draft.text.span):  # An anchor comes before its aliases.
        draft.text.set(path, turned[path])


def _rotations(draft: Draft) -> dict[Path, Array]:
    """For the path of each direction, the rotation (3, 3) in the world of what it belongs to."""
    rotations = {}
    for path, index in facings_in(draft.text).items():
        with suppress(InputError):
            rotations[path] = item_at(draft, (*OBSTACLES, index)).world_from_item[:3, :3]
    if draft.text.get(_RAIL_AXIS) is not None:
        with suppress(InputError):
            rotations[_RAIL_AXIS] = item_at(draft, BASE).world_from_frame[:3, :3]
    return rotations
