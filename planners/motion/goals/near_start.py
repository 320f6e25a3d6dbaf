"""Starts that are nearer to a solid than the clearance: the way clear of it, and what never gets clear."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from planners.motion.goals.candidates import IKCandidate
from planners.motion.goals.goal_sampler import GoalSampler
from twin.arrays import JointArray, JointPath
from twin.collision.model import CollisionModel
from twin.collision.scene import PlanningScene
from twin.collision.start import NearPair, near_pairs, starting_state
from twin.geometry.polyline import along
from twin.job.goals import Goal
from twin.job.job import Stop
from twin.robot.arm import Arm
from twin.trajectory.cartesian import straight_line

LINE_LENGTHS = 0.005 * 2 ** np.arange(0, 6.5, 0.5)  # metres, of the tool's lines that are tried as a way out
JOINT_MOVE_LENGTHS = 2 * LINE_LENGTHS  # radians, of the lines in joint space
RANDOM_DIRECTIONS = 48  # in joint space, besides each joint alone
RANDOM_SPREAD = 0.4  # of each joint in those, which makes them about one long
END_MARGIN = 0.002  # metres beyond the clearance at which a way out ends
TOLERANCE_SHARE = 0.8  # of a pair's tolerance, that planning uses
WAY_OUT_ROWS = 64  # of every way out, so that all are of one length
CHECKED_ROWS = 200  # at which a way out is checked for coming back
SPINS = 4  # that are sampled where the spin is free


class _NearStart(NamedTuple):
    """A configuration at the start, and the pairs that are too near in it."""

    configuration: JointArray
    pairs: list[NearPair]

    @property
    def severity(self) -> float:
        """The number of pairs counts first, and then how near they are."""
        return sum(1 + pair.clearance - pair.gap for pair in self.pairs)


class _WayOut(NamedTuple):
    """A candidate whose retreat gets clear of what it can, and the pairs that stay near."""

    candidate: IKCandidate
    staying: list[NearPair]


class _StraightMove(NamedTuple):
    path: JointPath
    linear: bool  # for the tool, and not in joint space


def near_start_candidates(
    model: CollisionModel, start: Stop, later: Sequence[Goal], returns: bool
) -> list[IKCandidate]:
    """The candidates of a start that is too near a solid, each with a retreat that gets clear.

    There are none if some configuration at the start keeps the clearance, or if all of them collide.

    Args:
        model: the geometry of the job. The pairs that stay near are noted in its `near_start`: those that no
            move parts, and those that are as near on the way to all later goals.
        start: the job's first stop.
        later: the goals of its other stops.
        returns: whether the arm comes back to the start, and so can have no retreat there.
    """
    strict = PlanningScene(model, starting_state(start))
    configurations = _configurations(strict, start.goal)
    if strict.is_state_valid(configurations).any():
        return []
    starts = [_NearStart(joints, near_pairs(strict, joints)) for joints in configurations]
    starts = [one for one in starts if _is_only_near(model, start, one)]
    if not starts:
        # The job is refused for its start. A carriage just over its rail must not get the other stops blamed.
        _tolerate(model, start, _near_everywhere(strict, [start.goal, *later]))
        return []

    starts.sort(key=lambda one: one.severity)
    always_near = _still_near(strict, starts[0], later)
    staying = _way_out(model, start, starts[0], always_near).staying
    found = []
    for one in starts:
        way_out = _way_out(model, start, one, staying)
        has_retreat = len(way_out.candidate.retreat) > 1
        if _is_alike(way_out.staying, staying) and not (returns and has_retreat):
            found += GoalSampler(model, start).equivalents(way_out.candidate)
    _tolerate(model, start, staying)
    return [candidate for candidate in found if len(candidate.retreat) == len(found[0].retreat)]


def _configurations(scene: PlanningScene, goal: Goal, near: JointArray | None = None) -> JointArray:
    """Those that meet a goal within the joint range, each by the whole turns nearest to `near` or home."""
    arm = scene.arm
    configurations = goal.sample(arm, SPINS)
    if goal.joints is not None:
        return configurations[arm.in_range(configurations)]
    near = arm.home if near is None else near
    found = []
    for joints in configurations:
        equivalents = arm.equivalents(joints, near)
        if len(equivalents):
            found.append(equivalents[arm.travel(near, equivalents).argmin()])
    return np.array(found).reshape(-1, len(arm.chain))


def _is_only_near(model: CollisionModel, start: Stop, near: _NearStart) -> bool:
    """Whether a configuration is valid once its near pairs are tolerated."""
    scene = _tolerate(model, start, near.pairs)
    return bool(scene.is_state_valid(near.configuration)[0])


def _still_near(scene: PlanningScene, start: _NearStart, goals: Sequence[Goal]) -> list[NearPair]:
    """The pairs that can stay near on a straight joint move to each of the goals.

    To be near at a goal is not enough: a pair that has got clear on the way may not come back.
    """
    pairs = start.pairs
    for goal in goals:
        if not pairs:
            break
        ends = _configurations(scene, goal, start.configuration)
        moves = [np.array([start.configuration, end]) for end in ends]
        pairs = [pair for pair in pairs if any(pair.first_clear(scene, move) == np.inf for move in moves)]
    return pairs


def _near_everywhere(scene: PlanningScene, goals: Sequence[Goal]) -> list[NearPair]:
    """The pairs that are too near at all of the goals that the arm can reach."""
    reachable = [goal for goal in goals if len(_configurations(scene, goal))]
    if not reachable:
        return []
    first = _configurations(scene, reachable[0])[0]
    return _still_near(scene, _NearStart(first, near_pairs(scene, first)), reachable[1:])


def _tolerate(model: CollisionModel, start: Stop, pairs: Sequence[NearPair]) -> PlanningScene:
    """Notes in the model that just these pairs may stay as near as they are. Returns the scene with that."""
    model.near_start = {pair.key: max(pair.gap - TOLERANCE_SHARE * pair.tolerance, 0.0) for pair in pairs}
    return PlanningScene(model, starting_state(start))


def _is_alike(pairs: Sequence[NearPair], others: Sequence[NearPair]) -> bool:
    """Whether what is allowed for the others is allowed for these."""
    if len(pairs) != len(others):
        return False
    gaps = {pair.key: pair.gap for pair in others}
    spare_share = 1 - TOLERANCE_SHARE
    return all(abs(pair.gap - gaps.get(pair.key, np.inf)) < spare_share * pair.tolerance for pair in pairs)


def _way_out(model: CollisionModel, start: Stop, near: _NearStart, ignored: Sequence[NearPair]) -> _WayOut:
    """The quickest of the straight moves that part the most pairs, of those that are not `ignored`."""
    configuration = near.configuration
    scene = _tolerate(model, start, near.pairs)
    ignored_keys = {pair.key for pair in ignored}
    wanted = [pair for pair in near.pairs if pair.key not in ignored_keys]
    no_way_out = _WayOut(IKCandidate.at(configuration), near.pairs)
    if not wanted:
        return no_way_out

    moves = [*_tool_lines(scene.arm, configuration), *_joint_lines(scene.arm, configuration)]
    ends = np.array([move.path[-1] for move in moves])
    is_parted = np.array([pair.gaps(scene, ends) > pair.clearance + END_MARGIN for pair in wanted])
    parted_counts = is_parted.sum(axis=0)
    for index in np.lexsort((scene.arm.least_time(configuration, ends), -parted_counts)):
        move = moves[index]
        if parted_counts[index] and _is_usable(scene, move.path, near.pairs):
            parted = {wanted[row] for row in np.flatnonzero(is_parted[:, index])}
            retreat = _resampled(move.path, WAY_OUT_ROWS)
            candidate = IKCandidate(configuration[None], retreat, move.linear, retreat_scene=scene)
            return _WayOut(candidate, [pair for pair in near.pairs if pair not in parted])
    return no_way_out


def _tool_lines(arm: Arm, configuration: JointArray) -> Iterator[_StraightMove]:
    """Lines of the tool along its own axes and the world's."""
    world_from_tcp = arm.tcp_pose(configuration)
    tool_axes = world_from_tcp[:3, :3].T
    for direction in np.vstack([tool_axes, -tool_axes, np.eye(3), -np.eye(3)]):
        for length in LINE_LENGTHS:
            line = straight_line(arm, configuration, world_from_tcp[:3, 3] + length * direction)
            if line is None:
                break
            yield _StraightMove(line, linear=True)


def _joint_lines(arm: Arm, configuration: JointArray) -> Iterator[_StraightMove]:
    """Lines in joint space: of each joint alone, and in random directions."""
    joints = len(configuration)
    random_directions = np.random.default_rng(0).normal(0, RANDOM_SPREAD, (RANDOM_DIRECTIONS, joints))
    directions = np.vstack([np.eye(joints), -np.eye(joints), random_directions])
    if arm.called_rail is not None:
        directions = arm.without_rail(directions)
    for length in JOINT_MOVE_LENGTHS:
        for step in length * directions / arm.weights:
            yield _StraightMove(np.array([configuration, configuration + step]), linear=False)


def _is_usable(scene: PlanningScene, path: JointPath, pairs: Sequence[NearPair]) -> bool:
    if not scene.arm.in_range(path).all() or not scene.is_path_valid(path):
        return False
    return all(_stays_clear(scene, pair, path) for pair in pairs)


def _stays_clear(scene: PlanningScene, pair: NearPair, path: JointPath) -> bool:
    """Whether a pair that has once got clear on a path never comes back."""
    slacks = pair.gaps(scene, _resampled(path, CHECKED_ROWS)) - pair.clearance
    has_been_clear = np.maximum.accumulate(slacks > pair.tolerance / 2)
    return bool((slacks[has_been_clear] > pair.tolerance / 4).all())


def _resampled(path: JointPath, rows: int) -> JointPath:
    return along(path, np.linspace(0, len(path) - 1, rows))
