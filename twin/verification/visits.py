"""Finds a job's stops in a path, and divides the path into the segments that share their rules.

A path *parameter* is a fractional row of the path.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from twin.arrays import Array, JointPath, Points, Transform
from twin.collision.contacts import ContactRules, path_scene
from twin.collision.model import CollisionModel
from twin.collision.scene import PlanningScene
from twin.collision.start import near_pairs, starting_state
from twin.collision.switching import switch_scene
from twin.geometry.polyline import along
from twin.job.constraints import ROUNDING, OnPolyline
from twin.job.goals import AT_POSE, Goal, PoseGoal
from twin.job.job import Stop, Switch
from twin.job.paths import path_between
from twin.robot.arm import Arm
from twin.verification.check import Measure

SHORT_OF_TOP = 1e-4  # metres by which an approach may fall short

_Section = tuple[Callable[[], PlanningScene], float]  # what makes a scene, and the parameter at which it ends


@dataclass(frozen=True)
class Segment:
    """The `rows` of a path between two parameters, and their `places`."""

    scene: PlanningScene
    places: Array
    rows: JointPath

    def parameter(self, row: float) -> float:
        return float(np.interp(row, np.arange(len(self.places)), self.places))


@dataclass(frozen=True)
class Visit:
    """The parameters at which the approach begins, the arm arrives and leaves, and the retreat ends.

    A blend is entered and left in their stead. `deviations` measure how far the tool leaves its offsets.
    """

    stop: Stop
    enter: float
    arrive: float
    leave: float
    exit: float
    deviations: tuple[Measure, ...] = ()


class VisitedPath:
    """`stays` holds, for each stop, the parameters at which the arm arrives and leaves.

    A path that is not `whole` is part of a job's, and ends on arriving at its last stop.
    """

    def __init__(
        self,
        model: CollisionModel,
        stops: Sequence[Stop],
        path: JointPath,
        stays: Sequence[tuple[float, float]],
        whole: bool = True,
    ) -> None:
        self.model = model
        self.arm = model.arm
        self.path = path
        self._end = len(path) - 1.0
        self._whole = whole
        approaches = [np.empty((0, 3)), *(stop.move.approach for stop in stops[1:])]
        retreats = [stop.move.retreat for stop in stops]
        if not whole:
            retreats[-1] = np.empty((0, 3))
        # Nothing else may happen before the first stop, or after a last one that has no retreat.
        stays = [(0.0, stays[0][1]), *stays[1:]]
        if not len(retreats[-1]):
            stays[-1] = (stays[-1][0], self._end)
        earliest = [0.0, *(left for _, left in stays[:-1])]
        latest = [*(came for came, _ in stays[1:]), self._end]
        self.visits = list(map(self._visit, stops, approaches, retreats, earliest, stays, latest))
        self._find_blends()
        model.near_start = {}
        scene = PlanningScene(model, starting_state(stops[0]))
        # The parameter at which each pair that starts too near first gets clear.
        self.near_start = {pair: pair.first_clear(scene, path) for pair in near_pairs(scene, path[0])}
        self.segments = list(self._segments())

    def arm_at(self, stop: Stop) -> Arm:
        """The arm with the tool and the TCP that a stop's pose, and the move to it, refer to."""
        return stop.before.equip(self.arm)

    def rows(self, first: float, last: float) -> tuple[Array, JointPath]:
        """Two parameters and the whole rows between them, and the configurations there."""
        parameters = np.concatenate([[first], np.arange(np.floor(first) + 1, last), [last]])
        return parameters, along(self.path, parameters)

    def poses(self, first: float, last: float, stop: Stop | None = None) -> tuple[Array, Transform]:
        """As `rows`, with their middles too, and the poses there of a stop's TCP, or the arm's."""
        parameters = self.rows(first, last)[0]
        parameters = np.sort(np.r_[parameters, (parameters[1:] + parameters[:-1]) / 2])
        arm = self.arm if stop is None else self.arm_at(stop)
        return parameters, arm.tcp_pose(along(self.path, parameters))

    def cartesian_moves(self) -> Iterator[tuple[Visit, Visit]]:
        """The two ends of each line and arc."""
        return (pair for pair in pairwise(self.visits) if pair[1].stop.move.is_cartesian)

    def switches(self) -> Iterator[tuple[Visit, Switch, Segment]]:
        """Each change of a signal that moves something, and all of the arm's stay at that stop."""
        for visit in self.visits:
            self._excuse_at(visit.arrive)
            for switch in visit.stop.switches():
                if (scene := switch_scene(self.model, visit.stop, switch)) is not None:
                    yield visit, switch, Segment(scene, *self.rows(visit.arrive, visit.leave))

    def _excuse_at(self, parameter: float) -> None:
        self.model.near_start = {
            pair.key: pair.least for pair, at in self.near_start.items() if at > parameter
        }

    def _segments(self) -> Iterator[Segment]:
        """They cover the path without a gap."""
        reached = 0.0
        for make_scene, end in self._sections():
            cleared = sorted(parameter for parameter in self.near_start.values() if reached < parameter < end)
            for parameter in [*cleared, max(end, reached)]:
                self._excuse_at(reached)
                yield Segment(make_scene(), *self.rows(reached, parameter))
                reached = parameter

    def _sections(self) -> list[_Section]:
        """A crooked approach or retreat gets no more freedom than travel."""
        sections: list[_Section] = []
        rules = cache(self._rules)
        for index, visit in enumerate(self.visits):
            stop = visit.stop
            straight = bool(visit.deviations) and max(visit.deviations).usage < 1
            near = straight or (stop.move.blend > 0 and not all(stop.free_sides))
            if near:
                end = visit.enter
            elif stop.move.is_cartesian:
                end = visit.leave
            else:
                end = visit.arrive
            if index and stop.move.is_cartesian:
                line = path_between(self.visits[index - 1].stop.move, stop.move)
                parameters = [self.visits[index - 1].exit, visit.enter]
                ends = self._nearest(stop, np.array([line.start, line.end]), parameters)
                sections.append((partial(path_scene, rules(index - 1), rules(index), ends), end))
            elif index:
                sections.append((partial(PlanningScene, self.model, stop.before), end))
            if near:
                scene = rules(index).scene
                sections += [
                    (partial(scene, stop.before), visit.arrive),
                    (partial(scene, stop.after), visit.exit),
                ]
        if self._whole and (not sections or sections[-1][1] < self._end or stop.handling):
            sections.append((partial(PlanningScene, self.model, stop.onward), self._end))
        return sections

    def _rules(self, index: int) -> ContactRules:
        visit = self.visits[index]
        configuration = along(self.path, np.array([visit.arrive]))
        if visit.stop.move.blend:
            configuration = self._nearest(visit.stop, visit.stop.goal.world_from_tcp[None], [visit.arrive])
        return ContactRules(self.model, visit.stop, configuration[0])

    def _nearest(self, stop: Stop, world_from_tcp: Transform, parameters: Sequence[float]) -> JointPath:
        """The configurations at poses that the path only passes; or else its own at `parameters`."""
        passing = along(self.path, np.array(parameters))
        exact = self.arm_at(stop).ik.nearest(world_from_tcp, passing)
        return np.where(np.isnan(exact), passing, exact)

    def _visit(
        self,
        stop: Stop,
        approach: Points,
        retreat: Points,
        earliest: float,
        stay: tuple[float, float],
        latest: float,
    ) -> Visit:
        enter, deviation_in = self._follow(stop, approach, stay[0], earliest)
        exit, deviation_out = self._follow(stop, retreat, stay[1], latest)
        return Visit(stop, enter, *stay, exit, (*deviation_in, *deviation_out))

    def _follow(self, stop: Stop, offsets: Points, start: float, limit: float) -> tuple[float, list[Measure]]:
        """Follows an approach or retreat outwards from its stop. Returns its end, and how far it deviates."""
        if not len(offsets):
            return start, []
        goal = self._as_reached(stop, start)
        line = OnPolyline(goal, offsets)
        outwards = _towards(start, limit)
        parameters, configurations = (values[outwards] for values in self.rows(*sorted((start, limit))))
        points = self.arm_at(stop).tcp_pose(configurations)[:, :3, 3]
        row = 0
        shortfalls = [ROUNDING] * (len(offsets) - 1) + [SHORT_OF_TOP]
        for corner, way, short in zip(line.points[1:], np.diff(line.points, axis=0), shortfalls, strict=True):
            length = float(np.linalg.norm(way))
            beyond = (points - corner) @ way / length + min(short, length / 2)
            if not (beyond[row:] >= 0).any():
                detail = f"the tool does not run the whole {length * 1000:g} mm at {stop.name}"
                return start, [Measure(np.inf, detail, float(parameters[row + beyond[row:].argmax()]))]
            row += int((beyond[row:] >= 0).argmax())
        end = _crossing(parameters, beyond, row)
        parameters, poses = self.poses(min(start, end), max(start, end), stop)
        drift = line.distances(poses).max() * 1000
        turn = np.degrees(goal.turn_from(poses).max())
        detail = f"the tool deviates {drift:.2f} mm and {turn:.2f}° at most, at {stop.name}"
        usage = line.usage(poses)
        first_off = usage[outwards].clip(max=1).argmax()  # or else the nearest to being off
        return end, [Measure(float(usage.max()), detail, float(parameters[outwards][first_off]))]

    def _as_reached(self, stop: Stop, parameter: float) -> Goal:
        """A free spin that swings the whole arm must stay as it is at the stop; but not in edition 1."""
        goal = stop.goal
        arm = self.arm_at(stop)
        if not goal.free_spin or arm.spin_gearing or self.model.environment.rules == 1:
            return goal
        [reached] = arm.tcp_pose(along(self.path, np.array([parameter])))
        x, y, _ = reached[:3, 0] @ goal.world_from_tcp[:3, :3]
        return PoseGoal(goal.world_from_tcp).turned(float(np.arctan2(y, x)))

    def _find_blends(self) -> None:
        """A blend lasts while the TCP is within its distance, but not into what lies beside it."""
        visits = self.visits
        for index in (index for index in range(1, len(visits) - 1) if visits[index].stop.move.blend):
            before, visit, after = visits[index - 1 : index + 2]
            earliest, latest = min(before.exit, visit.arrive), max(after.enter, visit.arrive)
            visits[index] = replace(visit, enter=self._edge(visit, earliest), exit=self._edge(visit, latest))

    def _edge(self, visit: Visit, limit: float) -> float:
        parameters, poses = self.poses(min(visit.arrive, limit), max(visit.arrive, limit), visit.stop)
        outwards = _towards(visit.arrive, limit)
        center = visit.stop.goal.world_from_tcp[:3, 3]
        distances = np.linalg.norm(poses[outwards, :3, 3] - center, axis=1)
        beyond = distances - visit.stop.move.blend - AT_POSE[0]
        if not (beyond > 0).any():
            return limit
        return _crossing(parameters[outwards], beyond, int((beyond > 0).argmax()))


def _towards(start: float, limit: float) -> slice:
    """It puts the values for rising parameters in the order from one parameter to another."""
    return slice(None, None, 1 if limit > start else -1)


def _crossing(parameters: Array, values: Array, row: int) -> float:
    """The parameter at which some values rise through zero, on the step that ends at a row."""
    step = slice(max(row - 1, 0), row + 1)
    return float(np.interp(0, values[step], parameters[step]))
