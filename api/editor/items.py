"""What can be selected in a draft, and the poses of those things that can also be moved."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from api.editor.draft import Draft
from api.editor.poses import read_joints, read_pose
from planners.tasks.motion.patterns import Positions
from twin.arrays import Transform
from twin.description.framed import EACH
from twin.errors import InputError
from twin.geometry.transforms import invert
from twin.io.mistakes import validated
from twin.io.text import Step

PosedKind = Literal["obstacle", "zone", "frame", "base", "dock", "tcp", "shape", "stop", "hole"]
Kind = Literal[PosedKind, "section", "robot", "tool", "signal", "pattern", "holes"]
Path = tuple[Step, ...]

OBSTACLES = ("cell", "obstacles")
ZONES = ("cell", "zones")
FRAMES = ("cell", "frames")
SIGNALS = ("cell", "signals")
ROBOT = ("cell", "robot")
BASE = (*ROBOT, "base")
TOOL = (*ROBOT, "tool")
TOOLS = (*ROBOT, "tools")
START = ("task", "start")
VIA = ("task", "via")
HOLES = ("bolts", "nuts")
_TARGETS = ("start", "via", "stations", *HOLES, "goal")
_IN_A_PATTERN = ("via", "between_layers")
_MAX_FRAME_DEPTH = 32


class Entry(NamedTuple):
    """Something that can be selected. The text need not have it yet, as with the robot's base."""

    kind: Kind
    name: str
    path: Path


@dataclass(frozen=True, eq=False)
class Item:
    """An entry with a pose. `entry` is what the text says at `path`, in the frame `world_from_frame`.

    For the TCPs and the shapes of a tool, the flange stands for the world.
    """

    kind: Kind
    name: str
    path: Path
    entry: dict[str, Any]
    world_from_frame: Transform
    world_from_item: Transform


class Tooling(NamedTuple):
    """The changer's tool that is mounted, and the TCP in use. None is the robot's own, and the first."""

    tool: str | None = None
    tcp: str | None = None


def entries_of(draft: Draft) -> list[Entry]:
    """In the order in which the page lists them, whatever is wrong with the scenario."""
    return [Entry(kind, _name(draft, kind, path), path) for kind, path in _paths(draft)]


def entry_at(draft: Draft, path: Path) -> Entry:
    """Raises InputError if there is none."""
    for kind, other in _paths(draft):
        if other == path:
            return Entry(kind, _name(draft, kind, path), path)
    raise InputError("that is no longer in the text; select it again")


def items_of(draft: Draft) -> list[Item]:
    """Those whose poses can be read, whatever else is wrong."""
    items = []
    for entry in entries_of(draft):
        with suppress(InputError):
            items.append(_item(draft, entry))
    return items


def item_at(draft: Draft, path: Path) -> Item:
    """Raises InputError if there is none, or if its pose cannot be read."""
    return _item(draft, entry_at(draft, path))


def keys_at(draft: Draft, path: Path) -> dict[str, Any]:
    """What the text says at a path; nothing if that is no mapping."""
    value = draft.text.get(path)
    return value if isinstance(value, dict) else {}


def motion_stops(draft: Draft) -> list[Path]:
    """The paths of the start, of the stops of `via` and its patterns, and of the goal."""
    listed = [found for key in ("start", "via", "goal") for found in _targets(draft, ("task", key))]
    return [path for kind, path in listed if kind == "stop"]


def stops_before(draft: Draft, path: Path) -> list[Path]:
    """Those of `motion_stops` that come before a path, at which there need be no stop yet."""
    return [other for other in motion_stops(draft) if _rank(other) < _rank(path)]


def tooling_after(draft: Draft, stops: list[Path]) -> Tooling:
    """What is in use once the arm has been to some stops, in their order."""
    tooling = Tooling()
    for stop in (keys_at(draft, path) for path in stops):
        if stop.get("mount") or stop.get("unmount"):
            tooling = Tooling(str(stop["mount"]) if stop.get("mount") else None)
        elif stop.get("tcp") is not None:
            tooling = Tooling(tooling.tool, str(stop["tcp"]))
    return tooling


def named_tooling(draft: Draft, tooling: Tooling) -> Tooling:
    """With the first TCP by its name, if it has one."""
    tool = TOOL if tooling.tool is None else (*TOOLS, tooling.tool)
    return Tooling(tooling.tool, tooling.tcp or next(iter(keys_at(draft, (*tool, "tcps"))), None))


def tcp_offset(draft: Draft, tooling: Tooling) -> Transform:
    """The pose of a TCP in the frame of the arm's default one. Raises InputError."""
    if tooling == Tooling():
        return np.eye(4)
    if draft.cell is None:
        raise InputError("correct the cell first")
    robot = draft.cell.description.robot
    tool = robot.tool if tooling.tool is None else (robot.tools or {}).get(tooling.tool)
    if tool is None:
        raise InputError(f"mount: '{tooling.tool}' is no tool of the changer")
    tcps = tool.tcp_poses()
    if tooling.tcp is not None and tooling.tcp not in tcps:
        raise InputError(f"tcp: the tool that is on here has no TCP '{tooling.tcp}'")
    return invert(draft.cell.arm.flange_from_tcp) @ tcps[tooling.tcp or next(iter(tcps))]


def tcp_offset_at(draft: Draft, path: Path) -> Transform:
    """As `tcp_offset`, for the TCP that the stop at a path refers to."""
    has_choice = draft.text.get(TOOLS) or draft.text.get((*TOOL, "tcps"))
    if not has_choice:
        return np.eye(4)
    return tcp_offset(draft, tooling_after(draft, [*stops_before(draft, path), path]))


def frame_pose(draft: Draft, name: Any, path: Path, depth: int = 0) -> Transform:
    """Of the frame that the entry at `path` names. `each` is its pattern's first position."""
    if name is None:
        return np.eye(4)
    if depth > _MAX_FRAME_DEPTH:
        raise InputError(f"frame: '{name}' lies in itself")
    if name == EACH and isinstance(draft.text.get((*path[:-2], "for_each")), dict):
        return pattern_poses(draft, path[:-2], depth + 1, of_sheet=path[-2] != "via")[0]
    if not isinstance(entry := draft.text.get((*FRAMES, str(name))), dict):
        raise InputError(f"frame: there is no '{name}' in cell.frames")
    return frame_pose(draft, entry.get("frame"), FRAMES, depth + 1) @ read_pose(draft, entry)


def pattern_poses(draft: Draft, path: Path, depth: int = 0, of_sheet: bool = False) -> list[Transform]:
    """The world poses of a pattern's positions, or that of its first slip sheet. Raises InputError."""
    pattern = keys_at(draft, (*path, "for_each"))
    source = draft.source()
    source.frames = {name: frame_pose(draft, name, FRAMES, depth) for name in keys_at(draft, FRAMES)}
    alone = {key: value for key, value in pattern.items() if key != "frame"}
    positions = validated(Positions, alone, source=source)
    world_from_pattern = frame_pose(draft, pattern.get("frame"), path, depth)
    if of_sheet and positions.pallet is not None:
        return [world_from_pattern @ positions.pallet.sheet_pose(1)]
    poses = positions.world_poses()
    has_own_frame = [bool(one.frame) for one in positions.poses or ()] or [False] * len(poses)
    return [
        pose if own else world_from_pattern @ pose for pose, own in zip(poses, has_own_frame, strict=True)
    ]


def _paths(draft: Draft) -> Iterator[tuple[Kind, Path]]:
    if not isinstance(draft.text.data, dict):
        return
    yield "section", ()
    if keys_at(draft, ("cell",)):
        yield "section", ("cell",)
        yield "robot", ROBOT
    if keys_at(draft, ROBOT):
        yield "base", BASE
        yield from _own_tool(draft)
    for path in _children(draft, TOOLS):
        yield "tool", path
        yield "dock", (*path, "dock")
    collections: dict[Kind, Path] = {"frame": FRAMES, "obstacle": OBSTACLES, "zone": ZONES, "signal": SIGNALS}
    for kind, collection in collections.items():
        yield from ((kind, path) for path in _children(draft, collection))
    yield "section", ("task",)
    for key in _TARGETS:
        yield from _targets(draft, ("task", key))
    if keys_at(draft, ("layout",)):
        yield "section", ("layout",)


def _own_tool(draft: Draft) -> Iterator[tuple[Kind, Path]]:
    yield "tool", TOOL
    yield from (("tcp", path) for path in _children(draft, (*TOOL, "tcps")) or [(*TOOL, "tcp")])
    yield from (("shape", path) for path in _children(draft, (*TOOL, "shapes")))


def _children(draft: Draft, path: Path) -> list[Path]:
    value = draft.text.get(path)
    if isinstance(value, dict):
        return [(*path, key) for key in value]
    return [(*path, index) for index in range(len(value))] if isinstance(value, list) else []


def _targets(draft: Draft, path: Path) -> Iterator[tuple[Kind, Path]]:
    value = draft.text.get(path)
    if isinstance(value, list):
        for child in _children(draft, path):
            yield from _targets(draft, child)
    elif isinstance(value, dict) and "for_each" in value:
        yield "pattern", path
        for key in _IN_A_PATTERN:
            yield from _targets(draft, (*path, key))
    elif isinstance(value, dict) and path[1] in HOLES:
        yield "holes" if "holes_of" in value else "hole", path
    elif isinstance(value, dict):
        yield "stop", path


def _rank(path: Path) -> list[float]:
    """Sorts a motion's stops into their order."""
    ends: dict[Path, list[float]] = {START: [-inf], ("task", "goal"): [inf]}
    return ends.get(path) or [step if isinstance(step, int) else step != "via" for step in path]


def _name(draft: Draft, kind: Kind, path: Path) -> str:
    keys = keys_at(draft, path)
    match kind:
        case "section":
            return str(path[-1]) if path else "scenario"
        case "base":
            return "robot base"
        case "dock":
            return f"{path[-2]} dock"
        case "pattern":
            forms: list[str] = [
                key for key in ("pallet", "grid") if key in keys_at(draft, (*path, "for_each"))
            ]
            return forms[0] if forms else "pattern"
        case "holes":
            return f"{path[1]} in {keys['holes_of']}"
        case "shape":
            forms = [key for key in ("box", "cylinder", "sphere") if key in keys]
            return forms[0] if forms else str(keys.get("mesh", "shape"))[:200]
    unnamed = f"{path[-2]}[{path[-1]}]" if isinstance(path[-1], int) else path[-1]
    return str(keys.get("name") or unnamed).strip()


def _item(draft: Draft, entry: Entry) -> Item:
    kind, name, path = entry
    keys = draft.text.get(path) or {}
    is_posed = kind in get_args(PosedKind) and isinstance(keys, dict)
    if not is_posed or (kind in ("stop", "hole") and not keys.keys() & {"xyz", "joints"}):
        raise InputError(f"{name} has no pose of its own")
    world_from_frame = frame_pose(draft, keys.get("frame"), path)
    if keys.get("joints") is not None:
        if draft.cell is None:
            raise InputError("correct the cell first")
        arm = draft.cell.arm
        world_from_item = arm.tcp_pose(read_joints(draft, keys, arm)) @ tcp_offset_at(draft, path)
    elif kind == "tcp" and not keys and draft.cell is not None:  # A gripper may bring its own.
        world_from_item = draft.cell.arm.flange_from_tcp
    else:
        world_from_item = world_from_frame @ read_pose(draft, keys)
    return Item(kind, name, path, keys, world_from_frame, world_from_item)
