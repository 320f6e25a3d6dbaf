"""The speeds that a job sets for the TCP: its top speeds, those that it must hold, and its blends."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.errors import listed
from twin.geometry.transforms import pose_error
from twin.job.goals import AT_POSE
from twin.job.paths import path_between
from twin.job.steps import Move
from twin.limits.tool_speed import tcp_speeds
from twin.robot.arm import Arm
from twin.trajectory.trajectory import TICK, Trajectory
from twin.verification.check import Check, Measure, warning
from twin.verification.course import tightest_of
from twin.verification.visits import VisitedPath

OFF_SPEED = 0.02  # the share by which the TCP may be off a speed of the job's
_RAMP_FACTOR = 3  # Changing speed may take so many times what the joints need.
_RAMP_SPARE = 0.1  # seconds on top of that
BLEND_STEPS = 3  # on each side of its stop, that count as part of a blend at the least
_REVERSAL = -0.9  # the cosine of a turn that cannot be made without a halt


class Stretch(NamedTuple):
    """The TCP has a top `speed` between two parameters. `where` says where that is, in words."""

    first: float
    last: float
    speed: float
    where: str


class Speeds:
    """The TCP's and the joints' speeds on each step of a trajectory."""

    def __init__(self, arm: Arm, trajectory: Trajectory) -> None:
        self.arm = arm
        self.trajectory = trajectory
        self.joints = trajectory.speeds()
        self.tcp = tcp_speeds(arm, trajectory)

    def follow(self, visited: VisitedPath) -> None:
        """From now on, each step has the speed of the TCP that its stop uses."""
        by_arm = {self.arm: self.tcp.copy()}
        first = 0
        for visit in visited.visits:
            arm = visited.arm_at(visit.stop)
            if arm not in by_arm:
                by_arm[arm] = tcp_speeds(arm, self.trajectory)
            self.tcp[first:] = by_arm[arm][first:]
            first = int(np.ceil(visit.exit - 1e-9))

    def steps(self, first: float, last: float) -> Array:
        """The steps that lie wholly between two parameters."""
        return np.arange(max(int(np.ceil(first - 1e-9)), 0), min(int(last + 1e-9), len(self.tcp)))

    def top(self, first: float, last: float, speed: float, where: str) -> Iterator[Measure]:
        if speed < np.inf and len(steps := self.steps(first, last)):
            step = int(steps[self.tcp[steps].argmax()])
            detail = f"{self.tcp[step] * 1000:.1f} mm/s {where}, where {speed * 1000:g} mm/s are allowed"
            yield Measure(self.tcp[step] / speed / (1 + OFF_SPEED), detail, step + 0.5)

    def shared(self, stretches: Sequence[Stretch]) -> Iterator[Measure]:
        """The fastest step that lies on several stretches. It must last as long as its parts need together.

        On a path of many short moves, every step may be such a one.
        """
        slowness = np.zeros(len(self.tcp))  # in seconds for each metre
        is_shared = np.zeros(len(self.tcp), bool)
        places: dict[int, str] = {}
        reached = 0.0  # A retreat may overlap the next approach, and is then counted once.
        for first, last, speed, where in sorted(one for one in stretches if one.speed < np.inf):
            first = max(first, reached)
            reached = max(last, reached)
            steps = np.arange(int(first), min(int(np.ceil(last)), len(self.tcp)))
            if first < last and len(steps):
                shares = np.minimum(steps + 1, last) - np.maximum(steps, first)
                slowness[steps] += shares / speed
                is_shared[steps] |= shares < 1
                places[steps[0]] = places[steps[-1]] = where
        usage = self.tcp * slowness * is_shared / (1 + OFF_SPEED)
        if usage.max(initial=0) >= 1:
            step = int(usage.argmax())
            allowed = f"where {1000 / slowness[step]:.3g} mm/s are allowed"
            detail = f"{self.tcp[step] * 1000:.1f} mm/s {places[step]}, {allowed}"
            yield Measure(float(usage[step]), detail, step + 0.5)

    def halting(self, steps: Array, lower_speed: float) -> Array:
        """How near each step of a blend is to a halt, which it is from 1 on.

        A halt is a step in which the arm could have stood, and which is far slower than the blend's fastest,
        and than the `lower_speed` of its two moves. No arm can turn back without one.
        """
        entering, leaving = self.joints[steps[[0, -1]]]
        if entering @ leaving < _REVERSAL * np.linalg.norm(entering) * np.linalg.norm(leaving):
            return np.zeros(len(steps))
        braking = (np.abs(self.joints[steps]) / self.arm.acceleration).max(axis=1) + 1e-12  # seconds
        by_joints = min(0.53 * TICK, braking.max() / 4) / braking
        return np.minimum(by_joints, min(lower_speed, 1e9) / (2 * self.tcp[steps] + 1e-12))

    def slowest_held(self, first: float, last: float, speed: float) -> int | None:
        """The slowest step between two parameters, but for speeding up to `speed` and slowing down again."""
        if not len(steps := self.steps(first, last)) or not self.tcp[steps].any():
            return None
        moving = steps[self.tcp[steps] >= self.tcp[steps].max() / 2]
        wanted = speed * np.abs(self.joints[moving] / self.tcp[moving, None]).max(axis=0)
        needed = (wanted / self.arm.acceleration + 2 * np.sqrt(wanted / self.arm.jerk)).max()
        ramp = _RAMP_FACTOR * needed + _RAMP_SPARE
        time = self.trajectory.time
        begins, ends = self.trajectory.time_at([first, last])
        at_speed = self.tcp[steps] >= (1 - OFF_SPEED / 2) * speed
        reached = np.maximum.accumulate(at_speed)
        between = reached & np.maximum.accumulate(at_speed[::-1])[::-1]  # A dip is no change at an end.
        held = steps[between | ((time[steps] >= begins + ramp) & (time[steps + 1] <= ends - ramp))]
        return int(held[self.tcp[held].argmin()]) if len(held) else None


def check_speeds(visited: VisitedPath, trajectory: Trajectory) -> Iterator[Check]:
    """Checks the top speeds, the held speeds and the blends, if the job has any."""
    moves = [visit.stop.move for visit in visited.visits]
    if any(move.blend or min(move.speed, move.approach_speed) < np.inf for move in moves):
        speeds = Speeds(visited.arm, trajectory)
        speeds.follow(visited)
        yield from tightest_of("top speeds", top_speeds(visited, speeds), visited, trajectory)
        yield from tightest_of("held speeds", held_speeds(visited, speeds), visited, trajectory)
        yield from tightest_of("blend speeds", blend_speeds(visited, speeds), visited, trajectory)
        yield from unreached_speeds(visited, speeds)
        most = visited.arm.tool_speed
        if fast := next((move for move in moves if move.is_cartesian and most < move.speed < np.inf), None):
            held = f"the way to {fast.name} is run at {most * 1000:g} mm/s, not {fast.speed * 1000:g}"
            yield warning("held speeds", f"{held}, as the tool's speed is limited to that")


def check_speeds_in_cycles(visited: VisitedPath, cycles: Trajectory) -> Iterator[Check]:
    """The top speeds again. Where a speed begins, a longer step hides in its mean that the arm brakes late.

    A plan leaves its programs room for that, though not in the outermost tick of an approach or a retreat.
    That is left to `check_speeds`. A plan of an earlier edition left no room, so it is only warned of.
    """
    speeds = Speeds(visited.arm, cycles)
    speeds.follow(visited)
    stretches = [*_moves(visited), *_approaches_and_retreats(visited, cycles, left_out=TICK)]
    measures = (measure for stretch in stretches for measure in speeds.top(*stretch))
    for check in tightest_of("speeds in each cycle", measures, visited, cycles):
        if any(visit.deviations and visit.stop.move.approach_speed < np.inf for visit in visited.visits):
            left_out = f"the outermost {1000 * TICK:g} ms of an approach or a retreat count only as a mean"
            check = check.model_copy(update={"detail": f"{check.detail}; {left_out}"})
        if check.passed or visited.model.environment.rules > 2:
            yield check
        else:
            yield warning(check.name, f"{check.detail}; plan it again", check.time, check.point)


def top_speeds(visited: VisitedPath, speeds: Speeds) -> Iterator[Measure]:
    stretches = [*_moves(visited), *_approaches_and_retreats(visited, speeds.trajectory)]
    for stretch in stretches:
        yield from speeds.top(*stretch)
    if visited.model.environment.rules > 2:
        yield from speeds.shared(stretches)


def _moves(visited: VisitedPath) -> Iterator[Stretch]:
    for left, visit in pairwise(visited.visits):
        yield Stretch(left.exit, visit.enter, visit.stop.move.speed, f"on the way to {visit.stop.name}")
        if left.stop.move.blend:
            higher = max(left.stop.move.speed, visit.stop.move.speed)
            yield Stretch(left.enter, left.exit, higher, f"in the blend of {left.stop.name}")


def _approaches_and_retreats(
    visited: VisitedPath, trajectory: Trajectory, left_out: float = 0.0
) -> Iterator[Stretch]:
    """So many seconds are `left_out` at the outer end of each."""
    rows = np.arange(len(trajectory.time))
    for visit in (visit for visit in visited.visits if visit.deviations):
        name, speed = visit.stop.name, visit.stop.move.approach_speed
        enter, exit = visit.enter, visit.exit
        if left_out:
            times = trajectory.time_at([enter, exit]) + np.array([left_out, -left_out])
            enter, exit = np.interp(times, trajectory.time, rows).tolist()
        yield Stretch(enter, visit.arrive, speed, f"on the approach to {name}")
        yield Stretch(visit.leave, exit, speed, f"on the retreat from {name}")


def held_speeds(visited: VisitedPath, speeds: Speeds) -> Iterator[Measure]:
    for left, visit in visited.cartesian_moves():
        if visit.stop.move.speed == np.inf:
            continue
        speed = min(visit.stop.move.speed, visited.arm.tool_speed)
        step = speeds.slowest_held(left.exit, visit.enter, speed)
        if step is not None:
            usage = (1 - speeds.tcp[step] / speed) / OFF_SPEED
            least = f"at least {speeds.tcp[step] * 1000:.1f} of {speed * 1000:g} mm/s"
            yield Measure(usage, f"{least} on the way to {visit.stop.name}", step + 0.5)


def unreached_speeds(visited: VisitedPath, speeds: Speeds) -> Iterator[Check]:
    """Warns of the lines and arcs that are too short for their speed, with the slowest of them first."""
    found = []
    for left, visit in visited.cartesian_moves():
        move = visit.stop.move
        if move.speed == np.inf or path_between(left.stop.move, move).length < AT_POSE[0]:
            continue
        first = left.arrive if left.stop.move.blend else left.exit
        last = visit.arrive if move.blend else visit.enter
        steps = speeds.steps(np.floor(first), np.ceil(last))
        wanted = min(move.speed, visited.arm.tool_speed)
        reached = speeds.tcp[steps].max(initial=0)
        if reached < (1 - OFF_SPEED) * wanted:
            words = f"{reached * 1000:.3g} of {wanted * 1000:g} mm/s on the way to {move.name}"
            found.append((reached / wanted, words, (first + last) / 2))
    if found:
        found.sort()
        slow = listed([words for _, words, _ in found], 3)
        fix = "lengthen the move, give it a wider blend, or lower its speed"
        time = float(speeds.trajectory.time_at(found[0][2]))
        yield warning(
            "speed not reached", f"too short to reach its speed: the TCP gets to {slow}; {fix}", time
        )


def blend_speeds(visited: VisitedPath, speeds: Speeds) -> Iterator[Measure]:
    """The step of each blend that is nearest to a halt."""
    at_rest = _blends_at_a_rest([visit.stop.move for visit in visited.visits])
    for index in range(1, len(visited.visits) - 1):
        before, visit, after = visited.visits[index - 1 : index + 2]
        if not visit.stop.move.blend or index in at_rest:
            continue
        first = min(max(visit.enter, (before.exit + visit.arrive) / 2), visit.arrive - BLEND_STEPS)
        last = max(min(visit.exit, (visit.arrive + after.enter) / 2), visit.arrive + BLEND_STEPS)
        if not len(steps := speeds.steps(first, last)):
            continue
        usage = speeds.halting(steps, min(visit.stop.move.speed, after.stop.move.speed))
        step = int(steps[usage.argmax()])
        passing = "the arm halts" if usage.max() >= 1 else f"the TCP keeps {speeds.tcp[step] * 1000:.0f} mm/s"
        yield Measure(float(usage.max()), f"{passing} in the blend of {visit.stop.name}", step + 0.5)


def _blends_at_a_rest(moves: list[Move]) -> set[int]:
    """The blends that repeat the pose of a halt just before or after them. No arm can be moving there."""
    found = set()
    for index, halt in enumerate(moves):
        if halt.blend:
            continue
        later = range(index + 1, len(moves)) if not len(halt.retreat) else ()
        earlier = range(index - 1, -1, -1) if not len(halt.approach) else ()
        for neighbours in (later, earlier):
            for neighbour in neighbours:
                if not moves[neighbour].blend or not _is_same_pose(halt, moves[neighbour]):
                    break
                found.add(neighbour)
    return found


def _is_same_pose(move: Move, other: Move) -> bool:
    error = pose_error(move.goal.world_from_tcp, other.goal.world_from_tcp)
    return bool(np.linalg.norm(error[:3]) <= AT_POSE[0] and np.linalg.norm(error[3:]) <= AT_POSE[1])
