"""Adding a stop to a motion, and what the text says of the parts that its stops carry."""

from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from api.editor.adding import OnSurface
from api.editor.changes import arm_of, pose_keys, step_after, task_kind, unused_name
from api.editor.draft import Draft
from api.editor.items import (
    Path,
    Tooling,
    keys_at,
    motion_stops,
    named_tooling,
    stops_before,
    tcp_offset,
    tooling_after,
)
from api.editor.poses import joint_values
from twin.arrays import Points
from twin.description.shape import Shape
from twin.errors import InputError
from twin.geometry.convex import vertices_of
from twin.io.mistakes import validated

APPROACH = 0.06  # metres
_PART_SIDE = 0.04  # metres
_PART_MASS = 0.2  # kg
_GRIP_SECONDS = 0.5


class AddStop(OnSurface):
    """At the arm's `joints`, or else with the tool square to the surface. It follows the stop `after`.

    A pick brings a box of this `size` in metres and `mass` in kg, which lies on the surface. A place puts
    the carried part down on it. The stop is for the named `tcp`, or else for the one in use there.
    """

    do: Literal["stop"]
    action: Literal["stop", "pick", "place"]
    joints: tuple[float, ...] | None = None
    after: Path | None = None
    tcp: str | None = None
    size: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (_PART_SIDE, _PART_SIDE, _PART_SIDE)
    mass: NonNegativeFloat = _PART_MASS

    def apply(self, draft: Draft) -> Path:
        box = {"box": draft.lengths(*self.size), "xyz": draft.lengths(0, 0, self.size[2] / 2)}
        return self.add(draft, box)

    def add(self, draft: Draft, shape: dict[str, Any]) -> Path:
        """Adds the stop. If it is a pick, its part has this shape in the TCP's frame."""
        check_is_motion(draft)
        path = step_after(draft, self.after)
        before = named_tooling(draft, tooling_after(draft, stops_before(draft, path)))
        tooling = Tooling(before.tool, self.tcp or before.tcp)
        part = carried_part(draft, path, tooling)
        if self.action == "place" and part is None:
            raise InputError("nothing is carried here; teach a pick first, or select one to put this after")
        if self.action == "pick" and part is not None:
            raise InputError(f"the tool still holds '{part.get('name')}' here; teach a place first")
        if self.action == "pick":
            part = {"name": unused_name(draft, "part"), "mass": self.mass, "shapes": [shape]}

        entry: dict[str, Any] = {"name": unused_name(draft, self.action)}
        if tooling != before:
            entry["tcp"] = tooling.tcp
        entry |= self._target(draft, tooling, part)
        if self.action != "stop":
            entry |= {"dwell": _GRIP_SECONDS, self.action: part if self.action == "pick" else True}
        draft.text.insert(path[:-1], entry, int(path[-1]))
        if tooling != before:
            _keep_tcp_of_next(draft, path, before)
        return path

    def _target(self, draft: Draft, tooling: Tooling, part: dict[str, Any] | None) -> dict[str, Any]:
        arm, offset = arm_of(draft, self.joints), tcp_offset(draft, tooling)
        approach = {"approach": draft.length(APPROACH)}
        if self.joints is not None and self.action == "stop":
            return {"joints": joint_values(draft, np.array(self.joints), arm)}
        if self.joints is not None:
            return pose_keys(draft, arm.tcp_pose(self.joints) @ offset) | approach
        height = 0.0 if self.action == "stop" else part_corners(draft, part or {})[:, 2].max()
        point = self.spot(draft) + height * self.outward()
        return self.keys_at_point(draft, point, -self.outward()) | approach


def check_is_motion(draft: Draft) -> None:
    """Raises InputError unless the task is one that has a list of steps."""
    if task_kind(draft) != "motion":
        raise InputError("only a motion task has such steps; select the task to change its kind")


def carried_part(draft: Draft, path: Path, tooling: Tooling | None = None) -> dict[str, Any] | None:
    """The keys of the `pick` whose part a TCP holds as the arm arrives at a step.

    Args:
        draft: a motion.
        path: the step's. There need be no stop there yet.
        tooling: which TCP; by default that of the stop there.
    """
    earlier = stops_before(draft, path)
    wanted = named_tooling(draft, tooling or tooling_after(draft, [*earlier, path]))
    carried = None
    parts: dict[str, dict[str, Any]] = {}
    for count, stop in enumerate(earlier, 1):
        pick = keys_at(draft, (*stop, "pick"))
        name = str(pick.get("name"))
        parts[name] = parts.get(name, {}) | pick  # A later pick of a part need only name it.
        is_handling = pick or keys_at(draft, stop).get("place")
        if is_handling and named_tooling(draft, tooling_after(draft, earlier[:count])) == wanted:
            carried = parts[name] if pick else None
    return carried


def partner_of(draft: Draft, path: Path) -> Path | None:
    """The place of the pick at a path, or the pick of the place there."""
    stops = motion_stops(draft)
    toolings = [named_tooling(draft, tooling_after(draft, stops[: index + 1])) for index in range(len(stops))]
    own = [
        stop for stop, tooling in zip(stops, toolings, strict=True) if tooling == toolings[stops.index(path)]
    ]
    index = own.index(path)
    if keys_at(draft, path).get("pick"):
        return next((stop for stop in own[index:] if keys_at(draft, stop).get("place")), None)
    if keys_at(draft, path).get("place"):
        return next((stop for stop in own[index::-1] if keys_at(draft, stop).get("pick")), None)
    return None


def part_corners(draft: Draft, pick: dict[str, Any]) -> Points:
    """The lowest and the highest corner (2, 3) of the box around a part, in the TCP's frame."""
    given = pick.get("shapes")
    points = []
    for keys in given if isinstance(given, list) else []:
        shape = validated(Shape, keys, source=draft.source())
        vertices, radius = vertices_of(shape).reshape(-1, 3), shape.sphere or 0
        points += [vertices.min(axis=0) - radius, vertices.max(axis=0) + radius]
    return np.array([np.min(points, axis=0), np.max(points, axis=0)]) if points else np.zeros((2, 3))


def _keep_tcp_of_next(draft: Draft, path: Path, tooling: Tooling) -> None:
    """A stop that names no TCP has the one before it, which a new stop must not change."""
    stops = motion_stops(draft)
    for following in stops[stops.index(path) + 1 :][:1]:
        if not keys_at(draft, following).keys() & {"tcp", "mount", "unmount"}:
            draft.text.set((*following, "tcp"), tooling.tcp)
