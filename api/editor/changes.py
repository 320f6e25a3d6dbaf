"""The changes of what is there already. Each rewrites a draft's text, and gives the path to select."""

from abc import abstractmethod
from collections.abc import Iterable
from itertools import count
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from api.editor.comments import keep_comments
from api.editor.directions import turning_directions
from api.editor.draft import Draft
from api.editor.items import (
    ROBOT,
    TOOL,
    TOOLS,
    VIA,
    Item,
    Path,
    entries_of,
    entry_at,
    frame_pose,
    item_at,
    items_of,
    keys_at,
    motion_stops,
    named_tooling,
    stops_before,
    tcp_offset_at,
    tooling_after,
)
from api.editor.names import mentions_in, tables_using, uses_of
from api.editor.poses import ROTATIONS, joint_values, pose_values, read_joints, read_pose
from twin.arrays import Transform
from twin.description.framed import EACH
from twin.errors import InputError
from twin.geometry.transforms import invert, rotation_from_quat, transform
from twin.robot.arm import Arm
from twin.robot.models import ModelName, is_ur

Triple = tuple[float, float, float]
PoseRow = tuple[float, float, float, float, float, float, float]  # x, y, z and a quaternion, in the world
MOTIONS = ("slides", "swings", "follows")  # the keys that make an obstacle a door
_POINTS: set[Path] = {("through",), ("back_through",), ("swings", "about")}
_WAYS = ("approach", "retreat")
_DIRECTIONS: set[Path] = {("approach",), ("retreat",), ("slides", "by"), ("swings", "axis")}
_OF_A_URDF = ("urdf", "args", "packages", "meshes", "flange", "srdf", "payload", "hold", "controller")


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @abstractmethod
    def apply(self, draft: Draft) -> Path | None:
        """Raises InputError."""


class MoveItem(Change):
    """A stop that is given by its joints keeps its IK solution. A door takes its hinge or its slide along."""

    do: Literal["move"]
    path: Path
    pose: PoseRow

    def apply(self, draft: Draft) -> Path:
        item, pose = item_at(draft, self.path), pose_from_row(self.pose)
        if item.entry.get("joints") is None:
            with turning_directions(draft):
                place(draft, item, invert(item.world_from_frame) @ pose)
            if any(item.entry.get(key) for key in MOTIONS):
                after = read_pose(draft, keys_at(draft, self.path))
                _restate_offsets(draft, item.path, after @ invert(read_pose(draft, item.entry)))
            return self.path
        arm = arm_of(draft)
        default_pose = pose @ invert(tcp_offset_at(draft, self.path))
        joints = arm.ik.nearest(default_pose, read_joints(draft, item.entry, arm))
        if np.isnan(joints).any():
            raise InputError(f"{item.name} is given by its joints, and the arm cannot reach there")
        draft.text.set((*self.path, "joints"), joint_values(draft, joints, arm))
        return self.path


class Teach(Change):
    """Moves a stop to where the arm has that stop's TCP."""

    do: Literal["teach"]
    path: Path
    joints: tuple[float, ...]

    def apply(self, draft: Draft) -> Path:
        item, arm = item_at(draft, self.path), arm_of(draft, self.joints)
        if item.entry.get("joints") is not None:
            draft.text.set((*self.path, "joints"), joint_values(draft, np.array(self.joints), arm))
            return self.path
        pose = arm.tcp_pose(self.joints) @ tcp_offset_at(draft, self.path)
        if item.kind == "hole":  # Its axis points at the tool.
            pose = pose @ np.diag([1, -1, -1, 1])
        place(draft, item, invert(item.world_from_frame) @ pose)
        return self.path


class ChooseArm(Change):
    """A built-in `model`, or else the file `urdf` with its `flange`.

    A stop that is given by its joints keeps them between two Universal Robots, and otherwise keeps its pose.
    """

    do: Literal["arm"]
    model: ModelName | None = None
    urdf: str | None = None
    flange: str | None = None

    def apply(self, draft: Draft) -> None:
        if (self.model is None) == (self.urdf is None):
            raise InputError("give either a model or a URDF")
        old = draft.text.get((*ROBOT, "model"))
        if not (isinstance(old, str) and is_ur(old.lower()) and self.model and is_ur(self.model)):
            for item in (item for item in items_of(draft) if item.entry.get("joints") is not None):
                frame_from_item = invert(item.world_from_frame) @ item.world_from_item
                for key, value in (pose_values(draft, frame_from_item, {}) | {"joints": None}).items():
                    write(draft, item.path, (key,), value)
        given = {"model": self.model, "urdf": self.urdf, "flange": self.flange}
        for key, value in given.items():
            if value is not None:
                write(draft, ROBOT, (key,), value)
        for key in ("model", *_OF_A_URDF):
            if given.get(key) is None:
                write(draft, ROBOT, (key,), None)


class Remove(Change):
    do: Literal["remove"]
    path: Path

    def apply(self, draft: Draft) -> None:
        entry = entry_at(draft, self.path)
        if not (is_one_of_several(self.path) or self.path == ("layout",) or entry.kind == "holes"):
            raise InputError(f"a scenario needs its {entry.name}, so it can only be changed")
        for use in uses_of(draft, self.path):
            users = [one.name for one in entries_of(draft) if use.path[: len(one.path)] == one.path]
            line = draft.text.span(use.path)[0]
            raise InputError(f"line {line} uses this {entry.kind}, for '{users[-1]}'; change that first")
        for table in tables_using(draft, self.path):
            raise InputError(f"the table '{table}' uses this {entry.kind}; change that first")
        tcps = list(keys_at(draft, (*TOOL, "tcps"))) if entry.kind == "tcp" else []
        if len(tcps) > 1 and self.path[-1] == tcps[0]:
            draft.notes.append(
                f"The job now starts with the TCP '{tcps[1]}'. Check the stops that name none."
            )
        _keep_tcps(draft, self.path, None)
        draft.text.remove(self.path[:-1] if len(tcps) == 1 else self.path)


class Duplicate(Change):
    do: Literal["duplicate"]
    path: Path

    def apply(self, draft: Draft) -> Path:
        entry, copy = entry_at(draft, self.path), dict(keys_at(draft, self.path))
        if not is_one_of_several(self.path):
            raise InputError(f"a scenario has only one {entry.name}")
        name = unused_name(draft, entry.name.rstrip("0123456789 "))
        holder, last = self.path[:-1], self.path[-1]
        if isinstance(last, str):
            draft.text.set((*holder, name), copy)
            return (*holder, name)
        if entry.kind not in ("shape", "pattern", "holes"):
            copy["name"] = name
        if (part := keys_at(draft, (*self.path, "pick"))).get("shapes"):
            copy["pick"] = part | {"name": unused_name(draft, str(part.get("name")).rstrip("0123456789 "))}
        return (*holder, draft.text.insert(holder, copy, last + 1))


class Reorder(Change):
    do: Literal["reorder"]
    path: Path
    by: Literal[-1, 1]

    def apply(self, draft: Draft) -> Path:
        entry_at(draft, self.path)
        holder, index = self.path[:-1], self.path[-1] if self.path else None
        if not isinstance(index, int) or not 0 <= index + self.by < len(draft.text.get(holder)):
            raise InputError(f"it cannot come any {'later' if self.by > 0 else 'earlier'}")
        _keep_tcps(draft, self.path, (*holder, index - 1 if self.by < 0 else index + 2))
        draft.text.swap(holder, min(index, index + self.by))
        return (*holder, index + self.by)


class PutAfter(Change):
    """Moves a step of a motion behind another. After a pattern's own row, it is that pattern's first stop."""

    do: Literal["put after"]
    path: Path
    after: Path

    def apply(self, draft: Draft) -> Path:
        entry, before = entry_at(draft, self.path), entry_at(draft, self.after)
        if self.path[:2] != VIA or self.after[: len(self.path)] == self.path:
            raise InputError(f"{entry.name} cannot go there")
        target = (*self.after, "via", 0) if before.kind == "pattern" else step_after(draft, self.after)
        if target[:-1] != self.path[:-1] and keys_at(draft, self.path).get("frame") == EACH:
            put_in_frame(draft, item_at(draft, self.path), None)
        _keep_tcps(draft, self.path, target)
        text_before = draft.text.text
        moved = draft.text.move(self.path, target)
        keep_comments(draft, text_before, moved)
        return moved


def _keep_tcps(draft: Draft, path: Path, target: Path | None) -> None:
    """Names the TCP of each stop that would get another from the stop before it, once a step has gone.

    The step at `path` is about to be moved to `target`, or else to be removed.
    """
    if path[:2] != VIA or not (keys_at(draft, (*TOOL, "tcps")) or keys_at(draft, TOOLS)):
        return
    stops = motion_stops(draft)
    toolings = {stop: tooling_after(draft, stops[: index + 1]) for index, stop in enumerate(stops)}
    moved = [stop for stop in stops if stop[: len(path)] == path]
    order = [stop for stop in stops if stop not in moved]
    if target is not None:
        count = len(set(stops_before(draft, target)).difference(moved))
        order[count:count] = moved
    for index, stop in enumerate(order):
        old = named_tooling(draft, toolings[stop])
        new = named_tooling(draft, tooling_after(draft, order[: index + 1]))
        if new.tool == old.tool and new.tcp != old.tcp:
            draft.text.set((*stop, "tcp"), old.tcp)


def step_after(draft: Draft, after: Path | None) -> Path:
    """The path that a new step of a motion gets: behind the step `after`, or else last."""
    if after == ("task", "start"):
        return (*VIA, 0)
    if after is not None and after[:2] == VIA and isinstance(index := after[-1], int):
        return (*after[:-1], index + 1)
    via = draft.text.get(VIA)
    return (*VIA, len(via) if isinstance(via, list) else 0)


def is_one_of_several(path: Path) -> bool:
    """Whether it is the path of an item of a list, or of one of some named entries."""
    if len(path) < 2:
        return False
    return isinstance(path[-1], int) or path[-2] in ("frames", "signals", "tools", "tcps")


def pose_from_row(row: PoseRow) -> Transform:
    if not 0.9 < np.linalg.norm(row[3:]) < 1.1:
        raise InputError("pose: its quaternion is not of length 1")
    return transform(row[:3], rotation_from_quat(row[3:]))


def direction(vector: Any, field: str) -> Any:
    """A vector at length 1. Raises InputError, with the name of its `field`."""
    if not (length := np.linalg.norm(vector)) > 1e-9:
        raise InputError(f"{field}: it has no direction")
    return np.divide(vector, length)


def arm_of(draft: Draft, joints: tuple[float, ...] | None = None) -> Arm:
    if draft.cell is None:
        raise InputError("this needs a cell with no mistake in it")
    if joints is not None and len(joints) != len(draft.cell.arm.chain):
        raise InputError(f"joints: this arm has {len(draft.cell.arm.chain)}")
    return draft.cell.arm


def task_kind(draft: Draft) -> str:
    return str(draft.text.get(("task", "kind"))).strip().lower()


def new_name(stem: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(name for n in count(1) if (name := f"{stem} {n}" if n > 1 else stem) not in names)


def unused_name(draft: Draft, stem: str) -> str:
    """The stem, with a number if anything in the draft has that name."""
    named = [entry.name for entry in entries_of(draft) if entry.kind not in ("shape", "pattern")]
    return new_name(stem, [*named, *(one.name for one in mentions_in(draft) if one.declares)])


def write(draft: Draft, path: Path, field: Path, value: Any) -> None:
    if value is None:
        draft.text.remove((*path, *field))
    else:
        draft.text.set((*path, *field), value)


def pose_keys(draft: Draft, pose: Transform, frame: str | None = None) -> dict[str, Any]:
    """The keys of a new entry that has a pose in a frame."""
    values = pose_values(draft, pose, {}) | {"frame": frame}
    return {key: value for key, value in values.items() if value is not None}


def place(draft: Draft, item: Item, frame_from_item: Transform) -> None:
    """Writes an item's pose, with as few changed numbers as can be."""
    values = pose_values(draft, frame_from_item, item.entry, item.kind == "hole")
    for key in sorted(values, key=lambda key: key in ROTATIONS):
        write(draft, item.path, (key,), values[key])


def put_in_frame(draft: Draft, item: Item, name: str | None) -> None:
    """Gives an item another frame, or the world. It stays where it is. Raises InputError."""
    frame = frame_pose(draft, name, item.path)
    if item.kind == "frame" and _lies_in(draft, name, item.name):
        raise InputError(f"frame: '{name}' lies in '{item.name}', so it cannot also hold it")
    if item.entry.get("joints") is None:
        place(draft, item, invert(frame) @ item.world_from_item)
    new_from_old = invert(frame) @ item.world_from_frame
    _restate_offsets(draft, item.path, new_from_old)
    if item.kind == "dock":
        _restate_ways_to_dock(draft, str(item.path[-2]), new_from_old)
    write(draft, item.path, ("frame",), name)


def _restate_ways_to_dock(draft: Draft, tool: str, new_from_old: Transform) -> None:
    """The offsets of the stops at a dock are in the dock's frame, unless they name their own."""
    stops = motion_stops(draft)
    for index, stop in enumerate(stops):
        keys = keys_at(draft, stop)
        changed = tooling_after(draft, stops[:index]).tool if keys.get("unmount") else keys.get("mount")
        if changed is not None and str(changed) == tool and keys.get("frame") is None:
            _restate_offsets(draft, stop, new_from_old)
    ways = [draft.text.get(("task", verb, key)) for verb in ("mount", "unmount") for key in _WAYS]
    is_turned = not np.allclose(new_from_old[:3, :3], np.eye(3))
    if is_turned and any(isinstance(way, list) for way in ways):  # All docks share them.
        draft.notes.append(
            "The offsets of the task's `mount` and `unmount` turn with this frame. Check them."
        )


def _restate_offsets(draft: Draft, entry: Path, new_from_old: Transform) -> None:
    """The points, directions and displacements that are written in an entry's frame, transformed."""
    stages = draft.text.get((*entry, "follows", "stages"))
    if isinstance(stages, list):
        poses = [new_from_old @ read_pose(draft, stage) @ invert(new_from_old) for stage in stages]
        draft.text.set((*entry, "follows", "stages"), [pose_keys(draft, pose) for pose in poses])
    swings = draft.text.get((*entry, "swings"))
    is_tilted = not np.allclose(new_from_old[:3, 2], (0, 0, 1))
    if isinstance(swings, dict) and swings.get("axis") is None and is_tilted:
        draft.text.set((*entry, "swings", "axis"), [0, 0, 1])  # The default is of the old frame.
    for path, value in draft.text.values():
        field = tuple(step for step in path[len(entry) :] if isinstance(step, str))
        is_triple = (
            isinstance(value, list) and len(value) == 3 and all(isinstance(n, int | float) for n in value)
        )
        if path[: len(entry)] == entry and is_triple and field in _POINTS | _DIRECTIONS:
            moved = new_from_old[:3, :3] @ value
            if field in _POINTS:
                moved += new_from_old[:3, 3] / draft.metres
            draft.text.set(path, (moved.round(6) + 0.0).tolist())


def _lies_in(draft: Draft, name: Any, outer: str) -> bool:
    while name is not None and name != outer:
        name = draft.text.get(("cell", "frames", str(name), "frame"))
    return name is not None
