"""Says why the arm cannot serve a stop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, JointArray
from twin.collision.scene import Contact, PlanningScene
from twin.errors import Failure, PlanningError
from twin.job.job import Stop
from twin.robot.arm import Arm
from twin.robot.ik.position import configurations_at
from twin.verification.coupled import tightest_coupling

DIRECT_WAY_SAMPLES = 64  # at which the straight line between two stops is searched for a collision
AXIS_SAMPLES = 16  # random configurations that show whether any joint turns the TCP's z axis
AXIS_TOLERANCE = 1e-3  # within which two unit vectors count as one
MIN_VERTICAL_COSINE = 0.9999  # of an axis that is called "up" or "down"
DEPTH_DECIMALS = 3  # Collisions that are as deep to the millimetre count as alike.


class Obstruction(NamedTuple):
    """What blocks one candidate of a stop.

    Args:
        where: words that follow "is blocked", such as " on its approach"; none at the stop itself.
        contact: the two solids that are too near.
    """

    where: str
    contact: Contact


class UnreachableError(PlanningError):
    """No configuration serves a stop.

    Args:
        message: the cause and the fix.
        contact: what blocks it, if anything does.
        failure: where to show that.
    """

    def __init__(self, message: str, contact: Contact | None = None, failure: Failure | None = None) -> None:
        super().__init__(message, failure)
        self.contact = contact


class StuckError(PlanningError):
    """No path was found to a stop.

    Args:
        message: the cause and the fix. Unpickling, as on the way back from a worker, passes it alone.
        index: the stop's, in its sequence.
        culprits: the link and the obstacle that were most in the way.
        failure: where to show that.
    """

    def __init__(
        self,
        message: str,
        index: int = 0,
        culprits: tuple[str, str] = ("arm", ""),
        failure: Failure | None = None,
    ) -> None:
        super().__init__(message, failure)
        self.index = index
        self.culprits = culprits


class TimeUpError(StuckError):
    """The time ran out before the search had shown anything about the cell."""


def time_up(work: str) -> str:
    """The message for a search that the clock has ended.

    Args:
        work: what it was doing, in words that follow "while".
    """
    return f"the time ran out while {work}; raise the time limit"


def failure_at(stop: Stop, configuration: JointArray | None = None) -> Failure:
    """A failure at a stop's goal, with no solids to name.

    Args:
        stop: the one that fails.
        configuration: (n), in which to show the arm, if there is one.
    """
    joints = None if configuration is None else tuple(configuration.tolist())
    position = stop.goal.world_from_tcp[:3, 3]
    return Failure(stop.name, (), joints, tuple(position.tolist()))


def failure_by(step: str, contact: Contact, otherwise: JointArray) -> Failure:
    """A failure where two solids are too near.

    Args:
        step: the name of the stop that fails.
        contact: the two solids.
        otherwise: (n), the configuration to show if the contact has none.
    """
    joints = contact.configuration or tuple(otherwise.tolist())
    return Failure(step, (contact.link, contact.obstacle), joints, contact.point)


def failure_between(scene: PlanningScene, step: str, starts: JointArray, goals: JointArray) -> Failure:
    """What blocks the direct way between the nearest start and goal; or else that goal.

    Args:
        scene: the one between the two stops.
        step: the name of the stop that is not reached.
        starts: (m, n), the configurations at the stop before it.
        goals: (k, n), its own.
    """
    travel = scene.arm.travel(starts[:, None], goals[None])
    row, column = np.unravel_index(travel.argmin(), travel.shape)
    goal = goals[column]
    contact = scene.collision(np.linspace(starts[row], goal, DIRECT_WAY_SAMPLES))
    if contact is not None:
        return failure_by(step, contact, goal)
    position = scene.arm.tcp_pose(goal)[:3, 3]
    return Failure(step, (), tuple(goal.tolist()), tuple(position.tolist()))


def out_of_reach(arm: Arm, stop: Stop) -> UnreachableError:
    """The refusal for a pose with no IK solution. It tells a wrong orientation from a wrong position.

    Args:
        arm: with its tool.
        stop: the one at that pose.
    """
    world_from_tcp = stop.goal.world_from_tcp
    reason = arm.ik.why_unreachable(world_from_tcp)
    at_position = configurations_at(arm, world_from_tcp[:3, 3])
    if not len(at_position):
        return UnreachableError(f"{stop.name} is out of reach: {reason}", failure=failure_at(stop))

    axis = _constant_axis(arm, world_from_tcp[:3, 2])
    if axis is not None:
        reason = f"the TCP's z axis always points {_direction_in_words(axis)}"
    fix = "turn the stop, or the tool's TCP"
    message = f"the position of {stop.name} can be reached, but not its orientation: {reason}; {fix}"
    turns = stop.goal.turn_from(arm.tcp_pose(at_position))
    return UnreachableError(message, failure=failure_at(stop, at_position[turns.argmin()]))


def out_of_range(arm: Arm, stop: Stop) -> UnreachableError:
    """The refusal for a stop whose configurations all break the position limits.

    Args:
        arm: it gives those limits.
        stop: if that is given as joint positions, the worst joint is named.
    """
    joints = stop.goal.joints
    if joints is None:
        fix = "widen cell.robot.limits.joint_range"
        if len(arm.couplings):
            fix += ", or limits.coupled"
        message = f"{stop.name} cannot be reached within the joint range; {fix}"
        return UnreachableError(message, failure=failure_at(stop))

    excess = np.maximum(arm.range[:, 0] - joints, joints - arm.range[:, 1])
    joint = int(excess.argmax())
    low, high = (arm.in_units(joint, limit, 0) for limit in arm.range[joint])
    fault = f"{arm.joint_names[joint]} is {arm.in_units(joint, joints[joint])}, not {low} to {high}"
    if excess[joint] <= 0 and len(arm.couplings):
        fault = f"{tightest_coupling(arm, joints)} by limits.coupled"
    elif np.isinf(arm.chain.joints[joint].end_stops[1]):
        fault += "; it has no end stop, so cell.robot.limits.joint_range may be wider"
    message = f"{stop.name} is out of the joint range: {fault}"
    return UnreachableError(message, failure=failure_at(stop, joints))


def blocked(
    stop: Stop, configurations: JointArray, obstructions: Sequence[Obstruction | None]
) -> UnreachableError:
    """The refusal for a stop that the arm reaches, but in no valid configuration.

    Args:
        stop: the one that is refused.
        configurations: (m, n), those that reach it.
        obstructions: what blocks each of those that have a straight approach and retreat.
    """
    found = [obstruction for obstruction in obstructions if obstruction is not None]
    if not found:
        fault = "leaves the arm's reach or range, or passes a singularity"
        failure = failure_at(stop, next(iter(configurations), None))
        return UnreachableError(f"the straight approach to {stop.name} {fault}", failure=failure)

    where, contact = least_obstructed(found)
    message = f"{stop.name} is blocked{where}: {contact}"
    if len(configurations) > 1:
        message += f" (none of the {len(configurations)} configurations that reach it is free)"
    return UnreachableError(message, contact, failure_by(stop.name, contact, configurations[0]))


def least_obstructed(obstructions: Sequence[Obstruction]) -> Obstruction:
    """The one that comes nearest to being free. It shows the cause, as others also swing into the table.

    Args:
        obstructions: what blocks each of one or more configurations.
    """
    return max(obstructions, key=_nearness_to_free)


def _nearness_to_free(obstruction: Obstruction) -> tuple[bool, float]:
    is_free_at_stop = obstruction.where != ""
    slack = obstruction.contact.distance - obstruction.contact.required
    return is_free_at_stop, round(slack, DEPTH_DECIMALS)


def _constant_axis(arm: Arm, wanted: Array) -> Array | None:
    """The TCP's z axis in the world, if no joint turns it and it is not the one that is wanted."""
    low, high = arm.range.T
    configurations = np.random.default_rng(0).uniform(low, high, (AXIS_SAMPLES, len(low)))
    axes = arm.tcp_pose(configurations)[:, :3, 2]
    is_constant = np.allclose(axes, axes[0], atol=AXIS_TOLERANCE)
    is_wanted = np.allclose(axes[0], wanted, atol=AXIS_TOLERANCE)
    return axes[0] if is_constant and not is_wanted else None


def _direction_in_words(axis: Array) -> str:
    if abs(axis[2]) > MIN_VERTICAL_COSINE:
        return "up" if axis[2] > 0 else "down"
    return f"along {(axis.round(3) + 0.0).tolist()}"
