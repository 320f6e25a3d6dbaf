"""What breaks no rule, but may spoil a part or stop a real controller, and what the checks cannot see."""

from collections.abc import Iterator

import numpy as np

from twin.cell import Cell
from twin.collision.contacts import ApproachScene
from twin.errors import listed
from twin.geometry.convex import distance_to_bounds
from twin.geometry.transforms import invert
from twin.job.job import Job
from twin.job.steps import Attach
from twin.robot.arm import Arm
from twin.robot.chain import SMALL_GAP
from twin.trajectory.trajectory import Trajectory
from twin.verification.check import Check, Measure, warning
from twin.verification.collisions import nearest_pinch
from twin.verification.course import tightest_of, tilt_on
from twin.verification.pockets import check_grasps, check_pockets
from twin.verification.visits import VisitedPath

NEAR_SINGULAR = np.radians(8)


def seating(visited: VisitedPath) -> Iterator[Check]:
    """Tells the reviewer which contacts the clearance check has allowed, and which go too far."""
    yield from check_grasps(visited)
    yield from check_pockets(visited)
    model = visited.model
    scenes = [segment.scene for segment in visited.segments if isinstance(segment.scene, ApproachScene)]
    seatings = list(dict.fromkeys(one for scene in scenes for one in scene.seatings))
    deep = {(one.part, one.solid): one for one in sorted(seatings, key=lambda one: one.depth) if one.is_deep}
    notes = [
        f"{one.part} is {one.depth * 1000:.1f} mm deep in {model.names[one.solid]} at {one.stop}"
        for one in reversed(deep.values())
    ]
    notes += ["if that is meant, name the solid in the stop's `into`"] * bool(deep)
    for verb, may_enter in (("touch", False), ("enter", True)):
        solids = sorted({one.solid for one in seatings if one.may_enter == may_enter and not one.is_deep})
        if names := list(dict.fromkeys(model.names[solid] for solid in solids)):
            notes.append(f"on an approach or a retreat, a part may {verb} {listed(names)}")
    if notes:
        yield Check(name="seating", passed=True, warning=bool(deep) or None, detail="; ".join(notes))
    if unsure := [f"{one.part} in {model.names[one.solid]}" for one in seatings if one.unsure]:
        found = f"the meshes are too fine to measure the depth of {listed(list(dict.fromkeys(unsure)))}"
        yield warning("contact depth", f"{found}; give the part as boxes and cylinders, or a coarser mesh")


def near_start(visited: VisitedPath, trajectory: Trajectory) -> Iterator[Check]:
    """Names the pairs that start nearer than their clearance, and until when they may stay so."""
    names, found = visited.model.names, []
    for pair, parameter in visited.near_start.items():
        until = f"until {trajectory.time_at(parameter):.2f} s" if parameter < np.inf else "throughout"
        found.append(f"{names[pair.body]} is {pair.gap * 1000:.1f} mm from {names[pair.solid]} {until}")
    if found:
        detail = f"nearer than the clearance from the start, and coming no nearer: {listed(found)}"
        yield Check(name="near start", passed=True, detail=detail)


def missing_shapes(arm: Arm, job: Job) -> Iterator[Check]:
    """Warns of a tool or a part with no shape."""
    if names := without_shape(arm, job):
        yield warning("shapes", f"no shape is given for {listed(names)}, so its collisions are not checked")


def without_shape(arm: Arm, job: Job) -> list[str]:
    """In words, the tool and the parts that have no shape. A bolt without one is its task's to report.

    Args:
        arm: with any tool.
        job: it has the other tools, and the parts.
    """
    parts = [step.part for step in job.steps if isinstance(step, Attach)]
    names = list(
        dict.fromkeys(f"the part {part.name}" for part in parts if not (part.shapes or part.fastener))
    )
    if any(_tool_lacks_shape(one, holds_parts=bool(names)) for one in job.arms(arm)):
        names.insert(0, "the tool")
    return names


def _tool_lacks_shape(arm: Arm, holds_parts: bool) -> bool:
    """A bare flange needs none, and neither does a TCP on a hand that has a shape in the arm's URDF."""
    if arm.tool.shapes:
        return False
    if arm.tool.inertia.mass:
        return True
    if arm.chain.hand:
        return distance_to_bounds(arm.chain.hand, invert(arm.last_from_tcp)) > SMALL_GAP
    return holds_parts or bool(arm.flange_from_tcp[:3, 3].any())


def pinching(visited: VisitedPath, trajectory: Trajectory) -> Iterator[Check]:
    """Warns where the arm folds so far that its controller may stop it."""
    if (pinch := visited.arm.pinch_point) and (found := nearest_pinch(visited.segments, pinch.gap)).contact:
        time = float(trajectory.time_at(found.parameter))
        gap = max(found.contact.distance, 0) * 1000
        yield warning("finger clamping", pinch.warning.format(gap=gap, time=time), time, found.contact.point)


def moved_by_errors(cell: Cell) -> Iterator[Check]:
    """An error can come anywhere, so a door or a finger that it moves is not verified."""
    signals, moving = cell.description.signals or {}, cell.description.moving_signals
    if names := [name for name, signal in signals.items() if signal.off_on_error and name in moving]:
        risk = "wherever the arm is, and what that moves is not verified against the arm"
        fix = "If it could strike, remove off_on_error"
        yield warning("off on error", f"an error switches off {listed(names)} {risk}. {fix}")


def people(cell: Cell) -> Iterator[Check]:
    """What the clearance check has and has not kept the arm from."""
    if (tracked := cell.description.people) is None:
        return
    share = tracked.covered_share(diluted=cell.rules == 1)
    shown = np.floor(share * 1000 + 1e-6) / 1000  # Rounding up could claim all of it.
    volumes = tracked.volumes(diluted=cell.rules == 1)
    detail = f"{len(volumes)} keep-out volumes cover {shown:.1%} of the tracked time"
    if volumes != tracked.volumes():
        yield warning("people", f"{detail}; untracked time was counted when they were made, so plan again")
    elif share > 1 - 1e-9:
        yield Check(name="people", passed=True, detail=detail)
    elif tracked.contact:
        yield Check(name="people", passed=True, detail=f"{detail}; the arm is slow near the rest")
    else:
        yield warning("people", f"{detail}; the arm is not kept from the rest")


def tilt(visited: VisitedPath, job: Job, trajectory: Trajectory | None) -> Iterator[Check]:
    """The part with no `max_tilt` that is tipped farthest beyond what its stops need, if that is too far."""
    found = [
        tilt_on(visited, one, stops[0], stops[-1]) for stops, one in job.tilts().items() if one.limit is None
    ]
    for check in tightest_of("tilt", found, visited, trajectory):
        if not check.passed:
            when = "between the waypoints" if check.time is None else f"at {check.time:.2f} s"
            yield warning("tilt", f" {when}, ".join(check.detail.rsplit(", ", 1)), check.time, check.point)


def singularity(visited: VisitedPath, trajectory: Trajectory) -> Iterator[Check]:
    """Warns of the approach, line or arc that is nearest to a singularity, if that is too near."""
    ik = visited.arm.ik
    stretches = [
        (f"approach to {one.stop.name}", one.enter, one.exit) for one in visited.visits if one.deviations
    ]
    stretches += [(f"way to {b.stop.name}", a.leave, b.arrive) for a, b in visited.cartesian_moves()]
    found = []
    for name, first, last in stretches:
        parameters, configurations = visited.rows(first, last)
        angles = ik.singularity_angles(configurations)
        row, which = divmod(int(angles.argmin()), angles.shape[1])
        near = f"{np.degrees(angles.min()):.1f}° from the {ik.singularities[which]} singularity"
        detail = (
            f"the {name} is {near}, where a controller may slow down or stop; turn the tool or move the stop"
        )
        found.append(Measure(NEAR_SINGULAR / max(angles.min(), 1e-12), detail, float(parameters[row])))
    for check in tightest_of("singularity", found, visited, trajectory):
        if not check.passed:
            yield warning(check.name, check.detail, check.time, check.point)
