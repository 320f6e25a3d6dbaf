"""The limit on the speed of a body that touches a zone where people can be.

`touching_speeds` measures the rule itself. A solver knows a motion only at some points, and a program follows
it only to within a sample or so. So they keep the rule with a margin, which also makes it continuous: a body
may be faster than a zone's speed only while it could not reach the zone within `LOOKAHEAD`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from twin.arrays import Array, JointArray
from twin.limits.body_points import SpeedGradients, speed_gradients
from twin.limits.limit import Limit, Linearisation
from twin.trajectory.joint_state import JointState
from twin.trajectory.trajectory import TICK, Trajectory

if TYPE_CHECKING:
    from twin.collision.zones import ZoneScene

TOLERANCE = 1.02  # the share of a zone's speed that a verified motion may have
LOOKAHEAD = 2 * TICK  # seconds
MARGIN = 0.001  # metres from a zone, within which a body is taken to touch it whatever its speed
FAR = 0.2  # metres; a body that is farther from a zone is not limited by it
RESOLUTION = 1e-4  # metres; a body that passes a zone more closely than this may be taken to touch it
PARTS = 4  # into which a stretch is cut, while it is not known whether a body touches a zone on it
REACH = 0.55  # of a body's travel on a stretch, from its middle: half, and more as its speed may vary
NEAR_LIMIT = 0.5  # the usage from which a speed may reach its limit in one step of an optimiser
AT_LIMIT = 0.9  # the usage from which it is taken to bind
SLOW_ENOUGH = 1.1  # times a zone's speed, under which an optimiser may move a body into the zone
AT_EDGE = 1.6  # times that speed, that such a body may be allowed; if more, it is too far out for that
NUDGE = 1e-3  # radians, for the gradient of a distance, which is measured in single precision
OUTLINE_STRIDE = 6  # An optimiser keeps every so many points of an outline slow, as any may become fastest.


@dataclass(frozen=True, eq=False, kw_only=True)
class ZoneSpeed(Limit):
    """It has a column for each body and zone, body by body. It keeps a `share` of the margins.

    Its `usage` leaves out a body that is more than `far` metres from a zone.
    """

    share: float = 1.0
    far: float = FAR

    name = "zones"

    @property
    def applies(self) -> bool:
        return bool(self.arm.zones)

    @cached_property
    def scene(self) -> "ZoneScene":
        from twin.collision.zones import zone_scene  # late, as it loads numba

        return zone_scene(self.arm, self.world)

    @cached_property
    def payload(self) -> float:
        """The kg of the tool and its parts."""
        return self.world.payload(self.arm).mass

    @cached_property
    def top_speeds(self) -> Array:
        """In m/s, for each zone."""
        return np.array([zone.speed_for(self.arm, self.payload) for zone in self.arm.zones])

    def with_margin(self, share: float) -> Self:
        return replace(self, share=share, far=share * FAR)  # A body is allowed the same speed there.

    def subject(self, column: int) -> str:
        body, zone = divmod(column, len(self.arm.zones))
        return f"the speed of {self.scene.bodies[body].name} in the zone '{self.arm.zones[zone].name}'"

    def usage(self, state: JointState) -> Array:
        distances = self.scene.distances(state.position, self.far)
        speeds, _ = self._fastest(state.position, state.velocity, distances.min(axis=2) < np.inf)
        return (speeds[..., None] / self.allowed(distances)).reshape(len(state), np.prod(distances.shape[1:]))

    def allowed(self, distances: Array) -> Array:
        """The m/s (..., zones) that a body may have at some metres from each zone."""
        return np.asarray(np.maximum(self.top_speeds, (distances / self.share - MARGIN) / LOOKAHEAD))

    def touching_speeds(self, trajectory: Trajectory, steps: slice) -> Array:
        """The m/s (steps, bodies, zones) of each body's fastest point while it touches each zone; or else 0.

        All of each step counts. A real arm's speed does not jump at a sample, so a half of a step has at
        least the mean of its own speed and its neighbour's.

        Args:
            trajectory: the whole motion.
            steps: those from one sample to the next on which the arm has this limit's load.
        """
        first = max(steps.start - 1, 0)
        rows = slice(first, steps.stop + 2)
        joints, seconds = trajectory.joints[rows], np.diff(trajectory.time[rows])
        middles, moves = (joints[1:] + joints[:-1]) / 2, np.diff(joints, axis=0)
        moving = np.repeat(moves.any(axis=1, keepdims=True), len(self.scene.bodies), axis=1)
        travel, _ = self._fastest(middles, moves, moving)
        speeds = travel / seconds[:, None]
        around = np.pad(speeds, ((1, 1), (0, 0)))

        own = slice(steps.start - first, steps.stop - first)
        found = np.zeros((*speeds[own].shape, len(self.arm.zones)))
        for side, neighbours in ((-1, around[:-2]), (1, around[2:])):
            half = moves[own] / 2
            touches = self._touches(middles[own] + side * half / 2, half, travel[own] / 2)
            highest = np.maximum(speeds, (speeds + neighbours) / 2)[own]
            found = np.maximum(found, touches * highest[..., None])
        return found

    def linearise(self, state: JointState) -> Linearisation:
        """A body must either be slow or keep its distance. Each state is held to what it does now."""
        distances = self.scene.distances(state.position, FAR)
        is_near = np.isfinite(distances)
        speeds, fastest = self._fastest(state.position, state.velocity, distances.min(axis=2) < np.inf)
        allowed = self.allowed(distances)
        may_enter = (speeds[..., None] < SLOW_ENOUGH * self.top_speeds) & (
            allowed < AT_EDGE * self.top_speeds
        )
        keeps_away = is_near & (allowed > self.top_speeds) & ~may_enter
        lowest = np.where(is_near & ~keeps_away, self.top_speeds, np.inf).min(axis=2)

        states, bodies, zones = np.nonzero(keeps_away)
        top_speeds = allowed[keeps_away]
        found = self._gradients(state, states, bodies, fastest[states, bodies])
        by_distance = self._distance_gradients(state.position, distances, keeps_away)[states, bodies, zones]
        found.along[:, 0] -= by_distance / (self.share * LOOKAHEAD)
        gradients = found.along / top_speeds[:, None, None]
        away = Linearisation(
            states, speeds[states, bodies] / top_speeds, gradients, states[:0], gradients[:0]
        )
        slow = self._slow_rows(state, speeds, fastest, lowest)
        return Linearisation(*map(np.concatenate, zip(away, slow, strict=True)))

    def _slow_rows(
        self, state: JointState, speeds: Array, fastest: Array, top_speeds: Array
    ) -> Linearisation:
        """Those that keep each body under a top speed (m, bodies). `_fastest` gives the other two."""
        usages = speeds / top_speeds
        states, bodies = np.nonzero(usages > NEAR_LIMIT)
        count = len(states)
        points = fastest[states, bodies]
        # Where the limit binds, another point of the body may become the fastest.
        others = np.array([body.outline[::OUTLINE_STRIDE] for body in self.scene.bodies])
        binding_states, binding_bodies = np.nonzero(usages > AT_LIMIT)
        states = np.concatenate([states, binding_states.repeat(others.shape[1])])
        bodies = np.concatenate([bodies, binding_bodies.repeat(others.shape[1])])
        found = self._gradients(state, states, bodies, np.vstack([points, *others[binding_bodies]]))

        tops = top_speeds[states, bodies]
        usage = found.speeds / tops
        usage[:count] = usages[states[:count], bodies[:count]]  # which counts the radius about the point
        is_fastest = np.arange(len(states)) < count
        kept = is_fastest | (usage > AT_LIMIT)
        curved = is_fastest & (usage > AT_LIMIT) & (bodies == usages.argmax(axis=1)[states])
        gradients = found.along[kept] / tops[kept, None, None]
        curvature = (found.aside[curved] / tops[curved, None, None, None]).reshape(-1, *gradients.shape[1:])
        return Linearisation(states[kept], usage[kept], gradients, states[curved].repeat(3), curvature)

    def _gradients(self, state: JointState, states: Array, bodies: Array, points: Array) -> SpeedGradients:
        frames = np.array([body.frame for body in self.scene.bodies])[bodies]
        poses = self.arm.frame_poses(state.position)
        return speed_gradients(self.arm.chain, poses, state.velocity, states, frames, points)

    def _fastest(
        self, configurations: JointArray, velocities: JointArray, wanted: Array
    ) -> tuple[Array, Array]:
        """The m/s (m, bodies) of each body's fastest point, and that point in its frame, if `wanted`."""
        speeds, points = np.zeros(wanted.shape), np.zeros((*wanted.shape, 3))
        poses = self.arm.frame_poses(configurations)
        for index, body in enumerate(self.scene.bodies):
            if len(rows := np.flatnonzero(wanted[:, index])):
                speeds[rows, index], points[rows, index] = body.fastest(
                    self.arm, poses[rows], velocities[rows]
                )
        return speeds, points

    def _touches(self, middles: JointArray, moves: JointArray, travel: Array) -> Array:
        """Whether (m, bodies, zones) a body that moves touches a zone anywhere on some short stretches.

        Args:
            middles: (m, n), the configuration halfway along each.
            moves: (m, n), from its start to its end.
            travel: (m, bodies), the metres that the body's fastest point covers on it.
        """
        reaches = REACH * np.repeat(travel[..., None], len(self.arm.zones), axis=2)
        is_open = reaches > 0
        touches = np.zeros(reaches.shape, bool)
        owners = np.arange(len(middles))
        offsets = (np.arange(PARTS) + 0.5) / PARTS - 0.5
        while len(owners):
            is_open &= self.scene.are_near(middles, np.where(is_open, reaches, -np.inf))
            is_sure = self.scene.are_near(middles, np.where(is_open, 0, -np.inf)) | (reaches < RESOLUTION)
            np.logical_or.at(touches, owners, is_open & is_sure)
            is_open &= ~touches[owners]
            rows = np.flatnonzero(is_open.any(axis=(1, 2))).repeat(PARTS)
            middles = middles[rows] + np.resize(offsets, len(rows))[:, None] * moves[rows]
            moves, reaches = moves[rows] / PARTS, reaches[rows] / PARTS
            owners, is_open = owners[rows], is_open[rows]
        return touches

    def _distance_gradients(self, configurations: JointArray, distances: Array, wanted: Array) -> Array:
        """By each joint (m, bodies, zones, n), where they are `wanted`."""
        joints = len(self.arm.chain)
        rows = np.flatnonzero(wanted.any(axis=(1, 2)))
        nudged = (configurations[rows, None] + NUDGE * np.eye(joints)).reshape(-1, joints)
        within = np.where(wanted[rows], distances[rows] + FAR, -np.inf).repeat(joints, axis=0)
        changed = self.scene.distances(nudged, within).reshape(len(rows), joints, *wanted.shape[1:])
        changed = np.where(wanted[rows, None], changed, 0)
        gradients = np.zeros((*wanted.shape, joints))
        gradients[rows] = np.moveaxis(changed - np.where(wanted, distances, 0)[rows, None], 1, -1) / NUDGE
        return gradients
