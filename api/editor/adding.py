"""The changes that add something to the cell: a shape, a frame, a zone or a signal."""

from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from api.editor.changes import Change, Triple, arm_of, direction, new_name, pose_keys, unused_name
from api.editor.comments import keep_comments
from api.editor.directions import turning_directions
from api.editor.draft import Draft
from api.editor.items import FRAMES, OBSTACLES, SIGNALS, ZONES, Path, frame_pose, item_at, keys_at
from api.editor.poses import TAUGHT_POINTS, read_pose
from twin.arrays import Array, Transform
from twin.description.outputs import check_pin
from twin.description.shape import Shape
from twin.errors import InputError
from twin.geometry.convex import vertices_of
from twin.geometry.transforms import invert, move_points, rotation_with_z, transform
from twin.io.mistakes import validated

_SIZE = 0.2  # metres, of a new shape
_BENCH_TOP = 0.04  # metres
_MIN_ZONE = 0.01  # metres along each side
_BASE_ROOM = 0.2  # metres from the middle of the robot's base to a large new obstacle
_SPOTS = np.array([(0.43, -0.26), (0.43, 0.26), (0.43, 0), (0.17, -0.43), (0.17, 0.43)])  # in reaches


class OnSurface(Change):
    """`point` and `normal` are in the world. What is put on an obstacle, `on`, takes that one's frame."""

    point: Triple | None = None
    normal: Triple = (0, 0, 1)
    on: Path | None = None

    def spot(self, draft: Draft) -> Array:
        return free_spot(draft) if self.point is None else np.array(self.point)

    def outward(self) -> Array:
        return direction(self.normal, "normal")

    def frame(self, draft: Draft) -> tuple[str | None, Transform]:
        """The name and the world pose of the frame that the new entry is written in."""
        name = item_at(draft, self.on).entry.get("frame") if self.on else None
        return name, frame_pose(draft, name, OBSTACLES)

    def keys_at_point(self, draft: Draft, xyz: Any, z: Any) -> dict[str, Any]:
        """The keys of an entry at a point in the world, with its z along a direction."""
        name, world_from_frame = self.frame(draft)
        frame_from_world = invert(world_from_frame)
        turn = rotation_with_z(frame_from_world[:3, :3] @ z)
        return pose_keys(draft, transform(move_points(frame_from_world, np.array(xyz)), turn), name)

    def add_resting(self, draft: Draft, name: str, form: dict[str, Any], upright: Any = None) -> Path:
        """Adds an obstacle that stands against the surface. The rotation `upright` is applied to it first."""
        frame, world_from_frame = self.frame(draft)
        frame_from_world = invert(world_from_frame)
        turn = transform(rotation=rotation_with_z(frame_from_world[:3, 2])) @ transform(rotation=upright)
        shape = validated(Shape, form, source=draft.source())
        corners = vertices_of(shape, turn).reshape(-1, 3)
        outward = frame_from_world[:3, :3] @ self.outward()
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        depth = ((middle - corners) @ outward).max() + (shape.sphere or 0)
        spot = self.spot(draft)
        if self.point is None:
            spot = _beside_robot(draft, spot, np.ptp(corners, axis=0))
        xyz = move_points(frame_from_world, spot) + depth * outward - middle
        entry = {"name": unused_name(draft, name), **form, **pose_keys(draft, transform(xyz) @ turn, frame)}
        return (*OBSTACLES, draft.text.insert(OBSTACLES, entry))


class AddShape(OnSurface):
    """A bench goes under the robot. A box may be given its `size`, in metres."""

    do: Literal["shape"]
    form: Literal["bench", "box", "cylinder", "sphere"]
    size: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (_SIZE, _SIZE, _SIZE)

    def apply(self, draft: Draft) -> Path:
        arm = arm_of(draft)
        if self.form == "bench":
            side = round(1.2 * arm.reach, 1)
            entry = {"name": unused_name(draft, "bench"), "box": draft.lengths(side, side, _BENCH_TOP)}
            entry |= pose_keys(draft, arm.world_from_base @ transform((0, 0, -_BENCH_TOP / 2)))
            return (*OBSTACLES, draft.text.insert(OBSTACLES, entry))
        forms = {
            "box": draft.lengths(*self.size),
            "cylinder": {"radius": draft.length(_SIZE / 4), "length": draft.length(2 * _SIZE)},
            "sphere": draft.length(_SIZE / 2),
        }
        return self.add_resting(draft, self.form, {self.form: forms[self.form]})


class AddFrame(OnSurface):
    do: Literal["frame"]

    def apply(self, draft: Draft) -> Path:
        arm_of(draft)
        path = (*FRAMES, unused_name(draft, "frame"))
        draft.text.set(path, self.keys_at_point(draft, self.spot(draft), self.outward()))
        return path


class TeachFrame(Change):
    """From the arm's `joints` at three points. The frame at `path` is taught again, or else one is added."""

    do: Literal["teach frame"]
    joints: tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]
    path: Path | None = None

    def apply(self, draft: Draft) -> Path:
        item = None if self.path is None else item_at(draft, self.path)
        if item is not None and item.kind != "frame":
            raise InputError(f"{item.name} is no frame; select one, or nothing for a new frame")
        parent_from_world = invert(item.world_from_frame) if item else np.eye(4)
        points = [(parent_from_world @ arm_of(draft, one).tcp_pose(one))[:3, 3] for one in self.joints]
        entry = {key: draft.lengths(*point) for key, point in zip(TAUGHT_POINTS, points, strict=True)}
        read_pose(draft, entry)  # It refuses points that are in line.
        path = item.path if item else (*FRAMES, unused_name(draft, "frame"))
        if item and item.entry.get("frame"):
            entry["frame"] = item.entry["frame"]
        text_before = draft.text.text
        with turning_directions(draft):
            draft.text.set(path, entry)
        keep_comments(draft, text_before, path)
        return path


class AddZone(Change):
    """A box that stands on two opposite `corners`, in the world. It is in metres, and metres a second."""

    do: Literal["zone"]
    corners: tuple[Triple, Triple]
    height: PositiveFloat
    speed: PositiveFloat

    def apply(self, draft: Draft) -> Path:
        arm_of(draft)
        low, high = np.min(self.corners, axis=0), np.max(self.corners, axis=0)
        high[2] = low[2] + self.height
        if (high - low).min() < _MIN_ZONE:
            raise InputError("these corners enclose no area; click two that lie diagonally opposite")
        entry = {
            "name": unused_name(draft, "zone"),
            "box": draft.lengths(*(high - low)),
            "xyz": draft.lengths(*(low + high) / 2),
            "speed": draft.length(self.speed),
        }
        return (*ZONES, draft.text.insert(ZONES, entry))


class AddSignal(Change):
    do: Literal["signal"]
    direction: Literal["input", "output"]

    def apply(self, draft: Draft) -> Path:
        return add_signal(draft, self.direction, self.direction)


def add_signal(draft: Draft, stem: str, way: str, **more: Any) -> Path:
    """Adds a signal on the first standard pin that is free. Raises InputError.

    Args:
        draft: the scenario, whose text is changed.
        stem: the signal's name, unless a signal has that.
        way: "input" or "output".
        more: further keys.
    """
    arm_of(draft)
    assert draft.cell is not None
    cell = draft.cell.description
    signals = [one for one in (cell.signals or {}).values() if one.direction == way]
    settings = [one for outputs in cell.robot.every_outputs.values() for _, one in outputs.bound()]
    taken = {one.pin for one in signals if one.bank == "standard"}
    if way == "output":
        taken |= {one.pin for one in settings if one.bank == "standard"}
    pin = min(set(range(len(taken) + 1)) - taken)
    try:
        check_pin(way, "standard", pin, way)
    except ValueError:
        raise InputError(f"every standard {way} is in use; give a signal another bank first") from None
    path = (*SIGNALS, new_name(stem, keys_at(draft, SIGNALS)))
    draft.text.set(path, {way: pin, **more})
    return path


def free_spot(draft: Draft) -> Array:
    """In front of the robot: the first spot with no small obstacle on it, or else the least crowded."""
    arm = arm_of(draft)
    assert draft.cell is not None
    spots = arm.world_from_base[:3, 3] + np.pad((arm.reach * _SPOTS).round(1), ((0, 0), (0, 1)))
    room = np.full(len(spots), _SIZE / 2)
    for centre, radius in (obstacle.ball() for obstacle in draft.cell.description.obstacles):
        if radius < arm.reach / 2:
            room = np.minimum(room, np.linalg.norm(spots - centre, axis=1) - radius)
    return spots[room.argmax()]


def _beside_robot(draft: Draft, spot: Array, size: Array) -> Array:
    """The spot; or, for something so large that it would cover the robot, one farther along x."""
    base = arm_of(draft).world_from_base[:3, 3]
    needed = size[:2] / 2 + _BASE_ROOM
    if (np.abs(spot - base)[:2] >= needed).any():
        return spot
    return np.array([base[0] + needed[0], spot[1], spot[2]])
