"""Where the tool goes: its targets, approaches, retreats, lines and arcs, blends, and its part's tilt."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from twin.geometry.polyline import along, arc_lengths, segment_lengths
from twin.job.constraints import ON_LINE
from twin.job.goals import AT_POSE
from twin.job.paths import path_between
from twin.job.tilt import Tilt
from twin.robot.arm import Arm
from twin.trajectory.trajectory import Trajectory
from twin.verification.check import Check, Measure
from twin.verification.visits import Visit, VisitedPath

_TILT_STEP = 0.02  # radians, summed over the joints, between two looks at a tilt


def check_course(
    visited: VisitedPath, tilts: Mapping[range, Tilt], trajectory: Trajectory | None
) -> list[Check]:
    """A check for each of these rules that the job has."""
    limited = {stops: tilt for stops, tilt in tilts.items() if tilt.limit is not None}
    rules = {
        "targets": targets(visited),
        "straight runs": approach_deviations(visited),
        "lines and arcs": lines_and_arcs(visited),
        "blends": blends(visited),
        "max tilt": (tilt_on(visited, tilt, stops[0], stops[-1]) for stops, tilt in limited.items()),
    }
    return [check for name, found in rules.items() for check in tightest_of(name, found, visited, trajectory)]


def tightest_of(
    name: str, measures: Iterable[Measure], visited: VisitedPath, trajectory: Trajectory | None
) -> Iterator[Check]:
    """The check of one rule, if it applies anywhere."""
    if (worst := max(measures, default=None)) is not None:
        time = None if trajectory is None else float(trajectory.time_at(worst.parameter))
        visit = next((one for one in visited.visits if one.exit >= worst.parameter), visited.visits[-1])
        [joints] = along(visited.path, np.array([worst.parameter]))
        x, y, z = visited.arm_at(visit.stop).tcp_pose(joints)[:3, 3].tolist()
        yield Check(name=name, passed=worst.usage < 1, detail=worst.detail, time=time, point=(x, y, z))


def targets(visited: VisitedPath) -> Iterator[Measure]:
    for visit in (visit for visit in visited.visits if not visit.stop.move.blend):
        arm = visited.arm_at(visit.stop)
        usage, miss = visit.stop.goal.miss(arm, visited.rows(visit.arrive, visit.leave)[1])
        yield Measure(float(usage), f"{visit.stop.name} is missed by {miss} at most", visit.arrive)


def approach_deviations(visited: VisitedPath) -> Iterator[Measure]:
    return (deviation for visit in visited.visits for deviation in visit.deviations)


def lines_and_arcs(visited: VisitedPath) -> Iterator[Measure]:
    for left, reached in visited.cartesian_moves():
        if left.exit < reached.enter:
            line = path_between(left.stop.move, reached.stop.move)
            parameters, poses = visited.poses(left.exit, reached.enter, reached.stop)
            usage = line.usage(poses)
            shift, turn = np.max(line.deviations(poses), axis=1)
            deviations = f"the tool deviates {shift * 1000:.2f} mm and {np.degrees(turn):.2f}° at most"
            detail = f"{deviations}, on the {line.kind} to {reached.stop.name}"
            yield Measure(float(usage.max()), detail, float(parameters[usage.argmax()]))
        yield from _whole_arc(visited, left, reached)


def _whole_arc(visited: VisitedPath, left: Visit, reached: Visit) -> Iterator[Measure]:
    """The two ends of an arc may lie within one blend, which would let all of it be skipped."""
    moves = left.stop.move, reached.stop.move
    if moves[1].through is None or not any(move.blend for move in moves):
        return
    wanted = path_between(*moves).points(np.linspace(0, 1, 9))
    for move in moves:
        distances = np.linalg.norm(wanted - move.goal.world_from_tcp[:3, 3], axis=1)
        wanted = wanted[distances > move.blend + 2 * ON_LINE[0]]
    points = visited.poses(left.leave, reached.arrive, reached.stop)[1][:, :3, 3]
    step = segment_lengths(points).max(initial=0)
    to_nearest_point = np.linalg.norm(wanted[:, None] - points, axis=2).min(axis=1)
    miss = to_nearest_point.max(initial=0)
    if miss > step + ON_LINE[0]:
        detail = f"the tool stays {miss * 1000:.0f} mm from the arc to {moves[1].name}"
        yield Measure(np.inf, detail, left.leave)


def blends(visited: VisitedPath) -> Iterator[Measure]:
    for visit in (visit for visit in visited.visits if visit.stop.move.blend):
        move = visit.stop.move
        _, poses = visited.poses(visit.arrive, visit.arrive, visit.stop)
        miss = float(np.linalg.norm(poses[0, :3, 3] - move.goal.world_from_tcp[:3, 3]))
        detail = f"{move.name} is passed at {miss * 1000:.2f} mm, where {move.blend * 1000:g} mm are allowed"
        yield Measure(miss / (move.blend + AT_POSE[0]), detail, visit.arrive)


def tilt_on(visited: VisitedPath, tilt: Tilt, first: int, last: int, arm: Arm | None = None) -> Measure:
    """The greatest tilt from one visit to another, between the rows as well.

    While the joints turn by s in all, a direction leaves its chord by s²/8 at most. That is added.
    The tilt is for the TCP of an `arm`, or else for that of the first visit.
    """
    parameters, configurations = visited.rows(visited.visits[first].arrive, visited.visits[last].arrive)
    turned = arc_lengths(configurations * ~visited.arm.chain.prismatic, norm=1)
    parameters = np.union1d(parameters, np.interp(np.arange(0, turned[-1], _TILT_STEP), turned, parameters))
    arm = arm or visited.arm_at(visited.visits[first].stop)
    angles = tilt.angles(arm.tcp_pose(along(visited.path, parameters))) + _TILT_STEP**2 / 8
    greatest = float(angles.max())
    return Measure(greatest / tilt.most, tilt.describe(greatest), float(parameters[angles.argmax()]))
