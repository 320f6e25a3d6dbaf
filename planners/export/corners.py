"""Finds the corners of a few joint moves that go the way of a planned motion."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planners.export.legs import ProgramLeg, zone_limit
from twin.arrays import Array, JointArray, JointPath, Points
from twin.geometry.polyline import along, arc_lengths
from twin.limits.zone_speed import ZoneSpeed
from twin.trajectory.joint_state import JointState

MAX_DEVIATION = 0.09  # metres between the TCP and its planned path; what is verified allows a little more
CORNER_COUNTS = (14, 32)  # of points along the motion at which a corner may stand: in two searches
FINER_CORNER_COUNTS = (64, 128)  # in two more, if no spline can stand in
BULGES = ((1, 1.0), (2, 0.4), (2, 1.0), (4, 0.3), (4, 0.7))  # as (points to each side, share of the sag)
HALT_SECONDS = 0.05  # that a corner costs, beyond braking
MARGIN = 1e-4  # metres kept beyond the clearance, for rounding
TILT_MARGIN = 0.002  # radians, likewise
LOOK_STEP = 0.03  # radians between two looks at a move
MAX_COMPARED_POINTS = 200  # of the planned path
ZONE_LOOKS = 16  # at a move, to find how far the zones slow it
ZONE_REACH = 0.02  # metres from a zone, beyond which it allows over 2 m/s and hardly delays a move
SLIGHT_DELAY = 0.1  # seconds that the zones may add to a single move, before corners are sought to spare them
MAX_TRIED_MOVES = 3000
MAX_FINER_TRIED_MOVES = 30_000


class _Candidates(NamedTuple):
    """Configurations, from the start to the goal, and the fractional row of the path that each stands for."""

    rows: Array
    joints: JointArray


class _QueuedMove(NamedTuple):
    """A move between two candidates, which ends after `seconds`. The `estimate` is for the whole way."""

    estimate: float
    seconds: float
    node: int
    parent: int


def corners_along(
    leg: ProgramLeg, start: JointArray, goal: JointArray, is_only_way: bool = False
) -> JointPath | None:
    """The corners (k, n) of a leg's travel, or None if none serve.

    Args:
        leg: its motion is to be followed.
        start: the joints at the end of its retreat.
        goal: those at the beginning of its approach.
        is_only_way: whether the controller has no splines, so that a longer search is worth its time.
    """
    since, until = leg.travel
    travelling = (leg.motion.time > since) & (leg.motion.time < until)
    path = np.vstack([start, leg.motion.joints[travelling], goal])
    rules = _MoveRules(leg, path)
    direct = path[:0] if rules.allow(start, goal, 0, len(path) - 1) else None
    if direct is not None and rules.delays(start, goal[None])[0] < SLIGHT_DELAY:
        return direct
    searches = [(count, MAX_TRIED_MOVES) for count in CORNER_COUNTS]
    if is_only_way:
        searches += [(count, MAX_FINER_TRIED_MOVES) for count in FINER_CORNER_COUNTS]
    for count, max_tried in searches:
        corners = _quickest(rules, _candidates(path, count), max_tried)
        if corners is not None:
            return corners
    return direct


def _quickest(rules: "_MoveRules", candidates: _Candidates, max_tried: int) -> JointPath | None:
    """An A* search for the least time, which checks a move only when that move is next."""
    usable = rules.are_free(candidates.joints)
    usable[[0, -1]] = True
    rows, nodes = candidates.rows[usable], candidates.joints[usable]
    goal = len(nodes) - 1
    seconds = rules.seconds(nodes)
    remaining = np.append(seconds[:goal, goal], 0.0)
    parents: dict[int, int] = {}
    is_unreached = np.ones(len(nodes), bool)
    queue = [_QueuedMove(0.0, 0.0, 0, 0)]
    tried = 0
    while queue and goal not in parents and tried < max_tried:
        _, elapsed, node, parent = heapq.heappop(queue)
        if node in parents:
            continue
        tried += 1
        if node and not rules.allow(nodes[parent], nodes[node], rows[parent], rows[node]):
            continue
        parents[node] = parent
        is_unreached[node] = False
        later = np.flatnonzero(is_unreached & (rows > rows[node]))
        later = later[rules.may_allow(nodes[node], nodes[later])]
        arrivals = elapsed + seconds[node, later] + rules.delays(nodes[node], nodes[later])
        for other, reached in zip(later.tolist(), arrivals.tolist(), strict=True):
            heapq.heappush(queue, _QueuedMove(reached + remaining[other], reached, other, node))
    if goal not in parents:
        return None
    corners = []
    node = parents[goal]
    while node:
        corners.append(node)
        node = parents[node]
    return nodes[corners[::-1]]


def _candidates(path: JointPath, count: int) -> _Candidates:
    """A quick path bends closely round obstacles, so its chords hit them. Hence corners outside its bends."""
    lengths = arc_lengths(path)
    shares = (1 - np.cos(np.linspace(0, np.pi, count + 2))) / 2  # The ends have the tightest bends.
    rows = np.interp(shares * lengths[-1], lengths, np.arange(len(path)))
    points = along(path, rows)
    inner = np.arange(1, count + 1)
    rings = [points[inner]]
    for side, share in BULGES:
        before = points[np.maximum(inner - side, 0)]
        chords = points[np.minimum(inner + side, count + 1)] - before
        offsets = points[inner] - before
        ahead = (offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-30)
        sags = offsets - ahead[:, None] * chords
        rings.append(points[inner] + share * sags)
    all_rows = np.concatenate([[0], np.tile(rows[inner], len(rings)), [len(path) - 1]])
    return _Candidates(all_rows, np.vstack([path[0], *rings, path[-1]]))


class _MoveRules:
    """The rules for a joint move that stands for part of a planned path."""

    def __init__(self, leg: ProgramLeg, path: JointPath) -> None:
        self._arm = leg.scene.arm
        self._scene = leg.scene
        self._tilt = leg.tilt
        self._speed = min(self._arm.tool_speed, leg.visits[-1].stop.move.speed)
        self._zones = _zones_near(leg, path)
        poses = self._arm.tcp_pose(path)
        self._points = poses[:, :3, 3]
        slacks_at_ends, _ = leg.scene.slacks(path[[0, -1]], 2 * MARGIN)
        self._margins = slacks_at_ends.min(axis=0).clip(0) / 2
        if leg.tilt is not None:
            self._max_tilt = max(leg.tilt.most - TILT_MARGIN, leg.tilt.angles(poses).max() + 1e-6)

    def seconds(self, nodes: JointArray) -> Array:
        """Roughly the time (m, m) of a move between each two configurations."""
        points = self._arm.tcp_pose(nodes)[:, :3, 3]
        by_tool = _distances(points, points) / self._speed
        by_joints = self._arm.least_time(nodes[:, None], nodes)
        return np.maximum(by_joints, by_tool) + HALT_SECONDS

    def delays(self, start: JointArray, goals: JointArray) -> Array:
        """Roughly the seconds (m) that the zones add to moves to many goals. Each move has one top speed."""
        if self._zones is None or not len(goals):
            return np.zeros(len(goals))
        looks = JointState.at_rest(np.linspace(start, goals, ZONE_LOOKS).reshape(-1, len(start)))
        in_one_second = replace(looks, velocity=np.tile(goals - start, (ZONE_LOOKS, 1)))
        usages = self._zones.measure(in_one_second).reshape(ZONE_LOOKS, len(goals), -1)
        cruising = usages.max(axis=(0, 2))
        squared_ramps = (np.abs(goals - start) / self._arm.acceleration).max(axis=1)
        cruising = np.maximum(cruising, np.sqrt(squared_ramps) + 1e-9)  # A quicker move never cruises.
        return np.maximum(cruising + squared_ramps / cruising - self._arm.least_time(start, goals), 0)

    def are_free(self, nodes: JointArray) -> Array:
        return np.asarray(self._arm.in_range(nodes) & self._scene.is_state_valid(nodes, self._margins))

    def may_allow(self, start: JointArray, goals: JointArray) -> Array:
        """A quick look at the middles of moves to many goals (m, n), which rules out most."""
        poses = self._arm.tcp_pose((start + goals) / 2)
        allowed = _distances(poses[:, :3, 3], _thinned(self._points)).min(axis=1) <= MAX_DEVIATION
        if self._tilt is not None:
            allowed &= self._tilt.angles(poses) <= self._max_tilt
        return np.asarray(allowed)

    def allow(self, start: JointArray, goal: JointArray, first: float, last: float) -> bool:
        """Whether a move may replace the path between two fractional rows."""
        looks = int(np.abs(goal - start).max() / LOOK_STEP) + 3
        poses = self._arm.tcp_pose(np.linspace(start, goal, looks))
        if self._tilt is not None and self._tilt.angles(poses).max() > self._max_tilt:
            return False
        planned = self._points[int(first) : int(np.ceil(last)) + 1]
        gaps = _distances(poses[:, :3, 3], _thinned(planned))
        if max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) > MAX_DEVIATION:
            return False
        return bool(self._scene.is_motion_valid([start, goal], self._margins))


def _zones_near(leg: ProgramLeg, path: JointPath) -> ZoneSpeed | None:
    """The limit in the zones, if a move that stands for part of a path could come near one."""
    zones = zone_limit(leg.scene.arm, leg.world)
    if zones is not None and zones.scene.are_near(_thinned(path), 1.5 * MAX_DEVIATION).any():
        return replace(zones, far=ZONE_REACH)
    return None


def _thinned(points: Points) -> Points:
    return points[:: len(points) // MAX_COMPARED_POINTS + 1]


def _distances(points: Points, others: Points) -> Array:
    """Between each two (m, k). The search asks thousands of times, so it compares points and not segments."""
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(points, others))
