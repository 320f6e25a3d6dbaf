"""Making an obstacle a door: the hinges and slides to choose from, and the change that writes one."""

from itertools import product
from typing import Any, Literal

import numpy as np

from api.editor.adding import add_signal
from api.editor.changes import MOTIONS, Change, Triple, arm_of, direction, write
from api.editor.draft import Draft
from api.editor.items import Path, entry_at, item_at
from twin.arrays import Points, Transform
from twin.description.obstacle import Obstacle
from twin.errors import InputError
from twin.geometry.convex import vertices_of
from twin.geometry.transforms import invert, move_points

_DOOR_SECONDS = 1.5
_SWING = np.pi / 2
_THIN = 0.25  # of the middle side. A door does not slide or hinge along a side that is shorter.


class MakeDoor(Change):
    """The obstacle swings about the line through the points `hinge`, or slides `by` a vector, in the world.

    It opens towards the robot. One that did not move gets a new output.
    """

    do: Literal["door"]
    path: Path
    hinge: tuple[Triple, Triple] | None = None
    by: Triple | None = None

    def apply(self, draft: Draft) -> Path:
        obstacle = obstacle_at(draft, self.path)
        frame_from_world = invert(item_at(draft, self.path).world_from_frame)
        if self.hinge is not None:
            key, motion = "swings", _swing(draft, obstacle, np.array(self.hinge), frame_from_world)
        elif self.by is not None:
            key, motion = "slides", {"by": draft.lengths(*frame_from_world[:3, :3] @ self.by)}
        else:
            raise InputError("give either a hinge, or the vector by which it slides")
        signal = obstacle.signal
        if signal is None:
            path = add_signal(draft, f"{obstacle.name} open", "output", seconds=_DOOR_SECONDS)
            signal, pin = str(path[-1]), draft.text.get((*path, "output"))
            note = f"The new signal '{signal}' is output {pin}, and takes {_DOOR_SECONDS} s. Check both."
            draft.notes.append(note)
        write(draft, self.path, (key,), {"with": signal, **motion})
        for other in MOTIONS:
            if other != key:
                write(draft, self.path, (other,), None)
        return self.path


def obstacle_at(draft: Draft, path: Path) -> Obstacle:
    """The obstacle at a path, as the cell has read it. Raises InputError."""
    arm_of(draft)
    assert draft.cell is not None
    if (entry := entry_at(draft, path)).kind != "obstacle":
        raise InputError(f"{entry.name} is no obstacle; select one")
    return draft.cell.description.obstacles[int(path[-1])]


def box_around(obstacle: Obstacle) -> Points:
    """The lowest and the highest corner (2, 3) of the box around an obstacle, in its own axes."""
    vertices = move_points(invert(obstacle.matrix()), vertices_of(obstacle).reshape(-1, 3))
    radius = obstacle.sphere or 0.0
    return np.array([vertices.min(axis=0) - radius, vertices.max(axis=0) + radius])


def box_edges(corners: Points) -> list[Points]:
    """The twelve edges, each (2, 3), of the box between two corners."""
    edges = []
    for axis, *sides in product(range(3), (0, 1), (0, 1)):
        edge = corners.copy()
        for other, side in zip(np.delete(np.arange(3), axis), sides, strict=True):
            edge[:, other] = corners[side, other]
        edges.append(edge)
    return edges


def hinge_guides(draft: Draft, path: Path) -> list[dict[str, Any]]:
    """The long edges of the box around an obstacle, each with the change that makes it the hinge."""
    obstacle = obstacle_at(draft, path)
    corners = box_around(obstacle)
    guides = []
    for edge in box_edges(corners):
        if np.ptp(edge, axis=0).max() >= _THIN * np.median(corners[1] - corners[0]):
            ends = move_points(obstacle.matrix(), edge).tolist()
            guides.append({"points": ends, "label": "hinge", "change": {"do": "door", "hinge": ends}})
    return guides


def slide_guides(draft: Draft, path: Path) -> list[dict[str, Any]]:
    """Arrows from an obstacle's middle, each with the change that slides it by its own size that way."""
    obstacle = obstacle_at(draft, path)
    corners, pose = box_around(obstacle), obstacle.matrix()
    sizes, middle = corners[1] - corners[0], move_points(pose, corners.mean(axis=0))
    guides = []
    for axis, sign in product(np.flatnonzero(sizes >= _THIN * np.median(sizes)), (1, -1)):
        by = sign * sizes[axis] * pose[:3, axis]
        guides.append(
            {
                "points": [(middle + by / 4).tolist(), (middle + by).tolist()],
                "label": f"slide by {1000 * sizes[axis]:.0f} mm",
                "isArrow": True,
                "change": {"do": "door", "by": by.tolist()},
            }
        )
    return guides


def _swing(draft: Draft, obstacle: Obstacle, hinge: Points, frame_from_world: Transform) -> dict[str, Any]:
    axis = direction(hinge[1] - hinge[0], "hinge")
    opening = np.cross(axis, obstacle.ball()[0] - hinge[0])
    to_robot = arm_of(draft).world_from_base[:3, 3] - hinge[0]
    return {
        "by": draft.angle(_SWING if opening @ to_robot >= 0 else -_SWING),
        "about": draft.lengths(*move_points(frame_from_world, hinge[0])),
        "axis": ((frame_from_world[:3, :3] @ axis).round(6) + 0.0).tolist(),
    }
