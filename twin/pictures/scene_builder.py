"""Turns a cell, a motion through it and the checks of that motion into the parts of a playback."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Points, Transform
from twin.cell import Cell
from twin.collision.fingers import closed_share
from twin.description.movable import Movable
from twin.description.shape import Shape
from twin.description.signals import Signal
from twin.job.job import Job
from twin.job.keep_out import KeepOut
from twin.job.state import Part, RestingPart, WorldState
from twin.job.steps import SetOutput
from twin.job.timeline import Stroke, strokes_of, timed_states
from twin.job.wording import described_actions
from twin.pictures.playback import Drawable, Mark, Severity, StopMarker
from twin.pictures.style import WARNING
from twin.pictures.surfaces import (
    collision_surface,
    line_surface,
    link_surfaces,
    shared_surfaces,
    visual_surfaces,
)
from twin.pictures.zones import KEEP_OUT_ENTRY, zone_bodies
from twin.robot.arm import Arm
from twin.robot.tool import Tool
from twin.trajectory.trajectory import Trajectory
from twin.verification.check import Check

# For shapes with no colour of their own. None is red, which is for failures.
_OBSTACLES = ("#c9b58f", "#8fb09a", "#a59bc0", "#93a9b8", "#bfa08f", "#b3b884")
_GROUND, _TOOL, _PART, _PROP, _GRID = "#c4c9cf", "#4a515b", "#e0a526", "#7fa6c9", "#c3cad2"
_SWING_STEP = np.radians(2)  # between two poses of a hinged door


class _Held(NamedTuple):
    """A part on the TCP of this name."""

    part: Part
    tool: Tool
    tcp: str


_Shown = RestingPart | _Held | Tool


def cell_bodies(cell: Cell, job: Job | None = None, arrivals: Sequence[float] = ()) -> Iterator[Drawable]:
    """Doors and fingers move as the job switches their signals."""
    strokes = {} if job is None else strokes_of(job, arrivals, cell.description.signals)
    obstacles = cell.description.obstacles
    ground = max(obstacles, key=lambda obstacle: obstacle.ball()[1], default=None)
    for obstacle, color in zip(obstacles, cycle(_OBSTACLES)):
        surfaces = shared_surfaces([obstacle], _GROUND if obstacle is ground else color)
        yield Drawable(obstacle.name, "obstacle", surfaces, None, *_displacements(obstacle, strokes))
    named_zones = {zone.name for zone in cell.description.keep_out_zones}
    for volume in cell.keep_out:
        if volume.name not in named_zones:
            yield Drawable(KEEP_OUT_ENTRY, "keep_out", shared_surfaces([volume], WARNING))
    yield from zone_bodies(cell, job if len(arrivals) else None)
    chain = cell.arm.chain
    for link in chain.links:
        pieces, files = (collision_surface(link),) if link.pieces else (), chain.meshes().get(link.name)
        looks = visual_surfaces(files.visual) if files else link_surfaces(link)
        if looks and (pieces or files or link.obstacle_shapes):
            yield Drawable(link.name, "arm", looks, link.frame)
        if pieces:
            yield Drawable(link.name, "collision", pieces, link.frame)
    for shape in cell.fixed_links:  # Their looks are drawn with the arm, and this is what is checked.
        yield Drawable(shape.name, "collision", shared_surfaces([shape], _GROUND))
    grips = {} if job is None else _grip_strokes(cell.arm, job, strokes)
    yield from _tool_bodies(cell.arm, cell.description.robot.tool.shapes, strokes | grips)


def part_bodies(
    arm: Arm,
    job: Job,
    arrivals: Sequence[float],
    trajectory: Trajectory | None = None,
    signals: Mapping[str, Signal] | None = None,
) -> Iterator[Drawable]:
    """A body for each spell that a part or a changer's tool spends in one place, or on the flange."""
    spells: list[tuple[_Shown, float, float]] = []
    since: dict[_Shown, float] = {}
    tcp_points = None if trajectory is None else (trajectory.time, arm.tcp_pose(trajectory.joints)[:, :3, 3])
    for time, state in timed_states(job, arrivals, tcp_points):
        kept = {item: since.pop(item, time) for item in _shown_in(arm, state)}
        spells += [(item, start, time) for item, start in since.items()]
        since = kept
    rides = _ride_seconds(job)
    strokes = strokes_of(job, arrivals, signals)
    strokes |= _grip_strokes(arm, job, strokes)
    for item, start, end in [*spells, *((item, start, np.inf) for item, start in since.items())]:
        if isinstance(item, Tool):
            shapes = [shape for shape in item.changed_shapes if isinstance(shape, Movable)]
            for body in _tool_bodies(arm, shapes, strokes):
                yield replace(body, times=np.maximum(body.times, start), until=end)
            continue
        part, times = item.part, np.array([start])
        if isinstance(item, _Held):
            link, poses = len(arm.chain), (arm.chain.last_from_flange @ item.tool.tcps[item.tcp])[None]
        elif item in rides and item.carrier is not None:
            shares = _shares(item.carrier)
            link, times = None, start + shares * rides[item]
            poses = np.array([item.pose_at(share if item.is_displaced else 1 - share) for share in shares])
        else:
            link, poses = None, item.world_from_part[None]
        spell = link, times, poses, end
        if isinstance(part, KeepOut):
            yield Drawable("running machines", "keep_out", shared_surfaces(part.shapes, WARNING), *spell)
        elif part.shapes and start < end:
            yield Drawable(
                part.name, "part", shared_surfaces(part.shapes, _TOOL if part.is_tool else _PART), *spell
            )


def _shown_in(arm: Arm, state: WorldState) -> list[_Shown]:
    equipped = state.equip(arm)
    tool = equipped.tool
    held = [_Held(one.part, tool, equipped.tcp if state.tool is None else one.tcp) for one in state.held]
    return [*state.resting, *held, *([tool] if tool.name else [])]


def _ride_seconds(job: Job) -> dict[RestingPart, float]:
    """The parts that have just ridden, and how long that takes."""
    rides: dict[RestingPart, float] = {}
    for stop in job.stops:
        for action, (before, after) in zip(stop.actions, pairwise(stop.states), strict=True):
            if isinstance(action, SetOutput):
                moved = [item for item in after.riders(action.signal) if item not in before.resting]
                rides |= dict.fromkeys(moved, action.seconds)
    return rides


def _grip_strokes(arm: Arm, job: Job, strokes: Mapping[str, Sequence[Stroke]]) -> dict[str, list[Stroke]]:
    """The same strokes, each with the share of their way after which fingers meet the part."""
    shares: dict[str, list[float]] = {}
    for stop in job.stops:
        tool = stop.before.equip(arm).tool
        for switch in stop.switches():
            share = closed_share(tool, stop.after if switch.on else stop.before, switch.signal)
            shares.setdefault(switch.signal, []).append(share)
    return {
        signal: [stroke._replace(share=share) for stroke, share in zip(own, shares[signal], strict=False)]
        for signal, own in strokes.items()
    }


def _tool_bodies(
    arm: Arm, shapes: Sequence[Movable], strokes: Mapping[str, Sequence[Stroke]]
) -> Iterator[Drawable]:
    chain = arm.chain
    rigid, fingers = [one for one in shapes if not one.signal], [[one] for one in shapes if one.signal]
    for group in filter(None, [rigid, *fingers]):
        times, poses = _displacements(group[0], strokes)
        yield Drawable(
            "tool", "tool", shared_surfaces(group, _TOOL), len(chain), times, chain.last_from_flange @ poses
        )


def prop_body(name: str, shapes: Sequence[Shape], times: Array, world_from_prop: Transform) -> Drawable:
    return Drawable(
        name,
        "prop",
        shared_surfaces(shapes, _PROP),
        None,
        np.asarray(times, float),
        np.asarray(world_from_prop),
    )


def grid_body(points: Points) -> Drawable:
    """A floor grid under some points (n, 3), for a scene that has no ground of its own."""
    size = max(np.ptp(points[:, :2], axis=0).max(), 1e-3)
    step = round_length(size / 6)
    low, high = (
        np.floor(points.min(axis=0) / step - 0.5) * step,
        np.ceil(points.max(axis=0) / step + 0.5) * step,
    )
    xs, ys = (np.arange(low[axis], high[axis] + step / 2, step) for axis in (0, 1))
    floor = points[:, 2].min() - size / 500
    starts = [*((x, ys[0], floor) for x in xs), *((xs[0], y, floor) for y in ys)]
    ends = [*((x, ys[-1], floor) for x in xs), *((xs[-1], y, floor) for y in ys)]
    return Drawable("grid", "grid", (line_surface(np.array(starts), np.array(ends), 1.0, _GRID),))


def stop_markers(job: Job, arrivals: Sequence[float]) -> Iterator[StopMarker]:
    times = [*arrivals, *[np.inf] * len(job.stops)]
    for stop, time in zip(job.stops, times, strict=False):
        point, actions = stop.goal.world_from_tcp[:3, 3], tuple(described_actions(stop))
        yield StopMarker(
            stop.name, point, actions, time, time + stop.dwell, tuple(sorted(stop.after.outputs))
        )


def marks_of(checks: Iterable[Check]) -> list[Mark]:
    """The point of least clearance, and of each failure or warning that has one; the gravest first."""
    marks = []
    for check in sorted(checks, key=lambda check: (check.passed, check.name != "clearance")):
        severity = _severity(check)
        if check.point is not None and (severity != "note" or check.name == "clearance"):
            name = "least clearance" if check.name == "clearance" and check.passed else check.name
            marks.append(Mark(f"{name}: {check.detail}", np.array(check.point), check.time or 0.0, severity))
    return marks


def _severity(check: Check) -> Severity:
    if not check.passed:
        return "failure"
    return "warning" if check.warning else "note"


def round_length(most: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is at most `most`."""
    power = 10.0 ** np.floor(np.log10(most))
    return float(power * max(step for step in (1, 2, 5) if step == 1 or step * power <= most))


def _displacements(shape: Movable, strokes: Mapping[str, Sequence[Stroke]]) -> tuple[Array, Transform]:
    """Times from zero, and how the shape is displaced at each."""
    if shape.signal is None or shape.signal not in strokes:
        return np.zeros(1), np.eye(4)[None]
    shares = _shares(shape)
    times, poses = [np.zeros(1)], [np.eye(4)[None]]
    for stroke in strokes[shape.signal]:
        way = stroke.share if shape.stops_at_part else 1.0
        stages = np.array([shape.displacement(way * share) for share in shares])
        times.append(stroke.begins + shares * (stroke.ends - stroke.begins))
        poses.append(stages if stroke.on else stages[::-1])
    return np.maximum.accumulate(np.concatenate(times)), np.vstack(poses)


def _shares(shape: Movable) -> Array:
    """The shares of its way at which a shape is drawn."""
    if shape.follows:
        return np.linspace(0, 1, len(shape.follows.stages) + 1)
    return np.linspace(0, 1, 2 + int(abs(shape.swings.by) / _SWING_STEP) if shape.swings else 2)
