"""A leg as joint moves, lines and arcs, which halt at each corner, and are as fast as the limits allow."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planners.export.controller import PEAK_OVER_MEAN, Controller, Path, trapezoid_motion
from planners.export.corners import corners_along
from planners.export.instructions import ArcMove, JointMove, LineMove, Move, Position
from planners.export.legs import ProgramLeg, program_limits, zone_limit
from planners.export.rates import Rates, best_rates, lasting, top_speed
from planners.export.targets import NO_OFFSET, Target, position_at
from twin.arrays import Array, JointArray, JointPath, Points, Transform
from twin.errors import PlanningError
from twin.geometry.polyline import along
from twin.geometry.transforms import invert
from twin.job.paths import Arc, Line
from twin.job.state import WorldState
from twin.limits.tool_speed import MoveSpeed
from twin.robot.arm import Arm
from twin.trajectory.cartesian import STEP, track
from twin.verification.corrections import is_correctable

MIN_JOINT_MOVE = 1e-6  # radians; a shorter move is left out
MIN_LINE = 1e-5  # metres or radians; likewise
SAME_JOINTS = 1e-3  # radians between two configurations on one branch of the inverse kinematics
TURN_PER_METRE = 4  # radians of the tool's turn that need as many tracked points as a metre
BEND_PER_METRE = 20  # likewise, of an arc's bend
RATE_FIGURES = 4  # significant figures of a printed speed or acceleration
RATE_NOISE = 2e-5  # the share of a rate that is lost in difference quotients, and well within `MAX_USAGE`


class NoSuchMoveError(PlanningError):
    """The controller's own moves cannot do a leg. The message says why."""


@dataclass(frozen=True, eq=False)
class _Point:
    """The TCP at an offset from a stop, and the joints there."""

    target: Target
    offset: Array
    joints: JointArray

    @property
    def world_from_tcp(self) -> Transform:
        return self.target.world_from_tcp(self.offset)

    @property
    def position(self) -> Position:
        return self.target.position(self.offset, self.joints)


class MoveChooser:
    """Finds the moves for a leg. Their acceleration jumps, so they do not keep the joints' limit on jerk."""

    def __init__(self, arm: Arm, controller: Controller) -> None:
        self._arm = arm.without_jerk_limit()
        self._controller = controller

    def moves(self, leg: ProgramLeg) -> list[Move]:
        """The leg's moves, in order. Raises PlanningError, with the reason, if there are none."""
        if len(leg.visits) > 2:
            blend = leg.visits[1].stop.name
            raise NoSuchMoveError(f"'{blend}' has a blend, and the path of a controller's blends is unknown")
        if not leg.motion.duration:
            return []
        left = leg.start.stop.move
        retreat = self._corners_outwards(leg.start, left.retreat)
        moves = self._lines(retreat, leg.world, left.approach_speed)
        if leg.goal is None:
            return moves
        move = leg.goal.stop.move
        approach = self._corners_outwards(leg.goal, move.approach)[::-1]
        if move.is_cartesian:
            moves += self._cartesian(
                retreat[-1], approach[0], leg.world, move.speed, move.through, holds=True
            )
        else:
            moves += self._joint_moves(leg, retreat[-1], approach[0], move.speed)
        return moves + self._lines(approach, leg.world, move.approach_speed)

    def _corners_outwards(self, target: Target, offsets: Points) -> list[_Point]:
        """A stop, and the corners of its approach or retreat."""
        points = [_Point(target, NO_OFFSET, target.joints)]
        for offset in offsets:
            line = Line(points[-1].world_from_tcp, target.world_from_tcp(offset))
            joints = self._tracked(points[-1].joints, line)[-1]
            points.append(_Point(target, offset, joints))
        return points

    def _tracked(self, start: JointArray, line: Line) -> JointPath:
        extent = max(line.length, line.angle / TURN_PER_METRE, line.bend / BEND_PER_METRE)
        for step in (STEP, STEP / 4):
            poses = line.poses(np.linspace(0, 1, int(extent / step) + 2))
            (joints,), holds = track(self._arm, start[None], poses[None])
            if holds.all() and self._arm.ik.can_track(joints[None]).all():
                return np.asarray(joints)
        raise NoSuchMoveError("an approach or a retreat passes too near a singularity")

    def _joint_moves(self, leg: ProgramLeg, start: _Point, goal: _Point, tcp_speed: float) -> list[Move]:
        is_only_way = self._controller.spline_player is None
        corners = corners_along(leg, start.joints, goal.joints, is_only_way)
        if corners is None:
            raise NoSuchMoveError("no joint moves keep to the plan's way")
        positions = [position_at(self._arm, corner) for corner in corners.round(self._controller.decimals)]
        moves: list[Move] = []
        for before, position in pairwise([start.position, *positions, goal.position]):
            if np.abs(position.joints - before.joints).max() > MIN_JOINT_MOVE:
                moves.append(self._joint_move(before.joints, position, leg.world, tcp_speed))
        return moves

    def _joint_move(self, start: JointArray, goal: Position, world: WorldState, tcp_speed: float) -> Move:
        leading = float(np.abs(goal.joints - start).max())
        path = _path_along(np.array([start, goal.joints]))
        rates = self._rates(path, leading, world, tcp_speed)
        zones = None if self._controller.knows_time else zone_limit(self._arm, world)
        zone_speed = np.inf if zones is None else top_speed(path, leading, zones)
        if self._controller.times_joint_moves:
            rates = lasting(rates, leading, PEAK_OVER_MEAN * leading / zone_speed)
        return JointMove(goal, trapezoid_motion(path, leading, *rates), *rates, zone_speed)

    def _lines(self, points: list[_Point], world: WorldState, tcp_speed: float) -> list[Move]:
        moves = []
        for start, goal in pairwise(points):
            moves += self._cartesian(start, goal, world, tcp_speed)
        return moves

    def _cartesian(
        self,
        start: _Point,
        goal: _Point,
        world: WorldState,
        tcp_speed: float,
        through: Array | None = None,
        holds: bool = False,
    ) -> list[Move]:
        """A line, or an arc `through` a point, unless it has no length. It `holds` its speed or not."""
        ends = start.world_from_tcp, goal.world_from_tcp
        line = Line(*ends) if through is None else Arc(*ends, through)
        if max(line.length, line.angle) < MIN_LINE:
            return []
        path = self._path_on(line, start, goal)
        held_speed = np.inf
        if holds and tcp_speed < np.inf:
            held_speed = min(tcp_speed, self._arm.tool_speed)
        rates = self._rates(path, line.length, world, tcp_speed, held_speed)
        motion = trapezoid_motion(path, line.length, *rates)
        if through is None:
            return [LineMove(goal.position, motion, *rates)]
        base_from_via = invert(self._arm.base_pose(start.joints)) @ line.poses(np.array([0.5]))[0]
        return [ArcMove(goal.position, motion, *rates, base_from_via)]

    def _path_on(self, line: Line, start: _Point, goal: _Point) -> Path:
        """The joints along a line or an arc, if a controller is sure to take it with those."""
        if line.angle > line.length:  # Then a controller may take the rates for those of the turn.
            raise NoSuchMoveError("the tool turns more than it moves")
        tracked = self._tracked(start.joints, line)
        if np.abs(tracked[-1] - goal.joints).max() > SAME_JOINTS:
            raise NoSuchMoveError("the line ends in other joints than the plan")
        is_by_pose = start.target.is_by_pose or goal.target.is_by_pose
        if is_by_pose and not is_correctable(self._arm, tracked):
            raise NoSuchMoveError("near a singularity, a real arm would take the line with other joints")
        roughly = _path_along(tracked)
        return lambda shares: self._arm.ik.nearest(line.poses(shares), roughly(shares))

    def _rates(
        self, path: Path, length: float, world: WorldState, tcp_speed: float, held_speed: float = np.inf
    ) -> Rates:
        """The best rates, as they are printed."""
        limits = program_limits(self._arm, world)
        for limit in limits:
            if limit.order > 2:
                raise NoSuchMoveError(f"their acceleration jumps, which breaks the limit on {limit.name}")
        if tcp_speed < np.inf:
            limits.append(MoveSpeed(self._arm, world, speeds=tcp_speed))
        rates = best_rates(path, length, limits, held_speed, self._controller.knows_time)
        return Rates(self._rounded_down(rates.acceleration), self._rounded_down(rates.speed))

    def _rounded_down(self, rate: float) -> float:
        rate *= 1 + RATE_NOISE
        exponent = np.floor(np.log10(rate)) + 1 - RATE_FIGURES
        unit = 10.0 ** max(exponent, -self._controller.decimals)
        return float(max(np.floor(rate / unit), 1) * unit)


def _path_along(rows: JointPath) -> Path:
    """The path that is straight between rows, and spends an equal share on each step."""
    return lambda shares: along(rows, shares * (len(rows) - 1))
