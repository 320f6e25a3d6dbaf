"""The solids that a scenario takes from files, with their sizes: a wrong unit shows nowhere else."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from planners.scenario import Scenario
from twin.description.gripper import is_gripper_mesh
from twin.description.obstacle import Obstacle
from twin.description.shape import Shape
from twin.errors import listed
from twin.io.model import Model

_SMALL_OBSTACLE = 0.05  # metres
_MOST_NAMES = 3


def imported_solids(scenario: Scenario) -> list[str]:
    """A line for each file, at each scale that it is used at."""
    uses: dict[Any, list[tuple[str, Shape]]] = {}
    for name, shape in _meshes(scenario, ""):
        alone = shape.mesh_parts if isinstance(shape, Obstacle) else None
        uses.setdefault((shape.mesh, shape.mesh_unit, shape.scale, alone), []).append((name, shape))
    return [_line(named) for named in uses.values()]


def _line(named: list[tuple[str, Shape]]) -> str:
    names, shape = list(dict.fromkeys(name for name, _ in named)), named[0][1]
    assert shape.mesh is not None
    chosen = [one.mesh_parts for _, one in named]
    parts = None if None in chosen else tuple(part for some in chosen for part in some or ())
    whole = shape.model_copy(update={"mesh_parts": parts})
    size = np.ptp(whole.triangles(), axis=(0, 1))
    facts = [
        f"read in {'inches' if shape.mesh_unit == 'in' else shape.mesh_unit}"
        if shape.mesh_unit
        else "in its own unit"
    ]
    if shape.scale is not None:
        facts.append("scaled by " + " × ".join(f"{factor:g}" for factor in np.atleast_1d(shape.scale)))
    if (count := len(set(whole.part_names().tolist()))) > 1:
        facts.append(f"{count} parts")
    if (error := np.max(whole.chord_errors())) > 0:
        facts.append(f"up to {error * 1000:.2f} mm allowed for chord error")
    if isinstance(shape, Obstacle) and shape.mesh_unit and size.max() < _SMALL_OBSTACLE:
        facts.append("small for an obstacle, so check its unit")
    who = listed(names, _MOST_NAMES)
    return f"{who}: {size_text(size)}, from {PureWindowsPath(shape.mesh.name).name} ({'; '.join(facts)})"


def size_text(metres: np.ndarray) -> str:
    """Sizes in metres as people read them, as in "200 × 150 × 84 mm"."""
    factor, unit = (1, "m") if metres.max() >= 10 else (1000, "mm")
    return " × ".join(f"{round(side * factor, 3):.4g}" for side in metres) + f" {unit}"


def _meshes(value: Any, name: str) -> Iterator[tuple[str, Shape]]:
    """Each under the name, or else the key, of what it belongs to."""
    if isinstance(value, Shape):
        if value.mesh is not None and not is_gripper_mesh(value.mesh):  # A URDF is always in metres.
            yield getattr(value, "name", name), value
    elif isinstance(value, Model):
        own = getattr(value, "name", None) or name
        for key, part in value:
            yield from _meshes(part, own if key in ("shapes", "holes") else key)
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _meshes(item, name)
