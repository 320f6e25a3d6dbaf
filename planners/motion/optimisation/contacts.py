"""The pairs of convex pieces that come near along a spline, and the gradients of their distances."""

from typing import NamedTuple

import numpy as np

from planners.motion.banded_qp import Rows
from planners.motion.optimisation.spline_trajectory import SplineTrajectory
from twin.arrays import Array, PerPair
from twin.collision.gaps import leaf_slacks
from twin.collision.scene import PlanningScene

MAX_NEW_ROOM = 0.02  # metres beyond its margin within which a pair becomes a contact
MAX_KEPT_ROOM = 2 * MAX_NEW_ROOM  # and within which it stays one
MAX_REFINED_ROOM = 0.008  # and within which the moment of its least slack is sought closely
MAX_CONTACTS = 160  # that are followed, the nearest first; each is a row of the QP
NEW_CONTACT_SPACING = 6  # samples, within which the same two leaves give one new contact
NUDGE = 1e-3  # radians, for a difference quotient
ZOOMS = (1.5, 0.43, 0.12)  # half widths of the searches for the nearest moment, in samples
GRID = np.linspace(-1, 1, 8)  # the moments of one search, in half widths; as many as there are lanes
# Two leaves and a period are packed into one integer, to find the distinct ones.
PERIOD_BITS = 12
LEAF_BITS = 24


class _Moments(NamedTuple):
    """Some contacts, each at one moment."""

    leaves: Array  # (m, 3): the pair, and the leaf of each of its two bodies
    shares: Array  # (m), of the spline's duration

    @property
    def pairs(self) -> Array:
        return self.leaves[:, 0]

    def where(self, chosen: Array) -> "_Moments":
        return _Moments(self.leaves[chosen], self.shares[chosen])

    def joined(self, other: "_Moments") -> "_Moments":
        return _Moments(np.vstack([self.leaves, other.leaves]), np.r_[self.shares, other.shares])

    def distinct(self, slacks: Array, period: float) -> Array:
        """The rows of the nearest one in each period, for each two leaves."""
        leaf_keys = (self.leaves[:, 1] << LEAF_BITS) + self.leaves[:, 2]
        keys = (leaf_keys << PERIOD_BITS) + (self.shares / period).astype(int)
        order = np.argsort(slacks, kind="stable")
        _, firsts = np.unique(keys[order], return_index=True)
        return order[firsts]


class Contacts:
    """Follows the leaves that come near each other, from one step of trajectory optimisation to the next.

    A discrete check gives only a body's nearest piece. The others, and what lies between two samples, are
    known from the steps before. `shortfall` is the most by which the last spline missed a margin, in metres.

    Args:
        scene: the one that the spline moves in.
        margins: the slack that each of its pairs must keep, in metres.
    """

    def __init__(self, scene: PlanningScene, margins: PerPair) -> None:
        self._scene = scene
        self._margins = margins
        self._followed = _Moments(np.zeros((0, 3), np.int64), np.zeros(0))
        self._sampled = self._followed
        self.shortfall = 0.0

    def update(self, spline: SplineTrajectory, first: float, last: float) -> bool:
        """Finds the contacts along a part of a spline, and returns whether all of them are apart.

        Args:
            spline: the motion as it now is.
            first: the share of its duration at which that part begins.
            last: the share at which it ends.
        """
        spacing = 1 / (len(spline.shares) - 1)
        self._sampled, slacks = self._at_samples(spline, first, last)
        new = self._sampled.where(self._sampled.distinct(slacks, NEW_CONTACT_SPACING * spacing))
        leaves, shares = self._followed.joined(new)

        room = np.zeros(len(shares))
        for zoom in ZOOMS:
            near = np.flatnonzero(room < MAX_REFINED_ROOM)
            if not len(near):
                break
            tried = np.clip(shares[near, None] + zoom * spacing * GRID, first, last)
            slacks = leaf_slacks(self._scene.geometry, spline.at(tried), leaves[near])
            shares[near] = tried[np.arange(len(near)), slacks.argmin(axis=1)]
            room[near] = slacks.min(axis=1) - self._margins[leaves[near, 0]]
        nearest = _Moments(leaves, shares)

        kept = nearest.distinct(room, spacing)
        kept = kept[np.argsort(room[kept], kind="stable")[:MAX_CONTACTS]]
        kept = kept[room[kept] < MAX_KEPT_ROOM]
        self._followed = nearest.where(kept)
        self.shortfall = float(-room.min(initial=0))
        return self.shortfall < np.inf

    def rows(self, spline: SplineTrajectory) -> Rows:
        """The constraints that keep the margins, to first order.

        Args:
            spline: the motion about which they are linearised.
        """
        contacts = self._followed.joined(self._sampled)
        nudges = NUDGE / spline.arm.weights
        offsets = np.vstack([np.zeros_like(nudges), np.diag(nudges)])
        slacks = self._nudged_slacks(spline.at(contacts.shares)[:, None] + offsets, contacts.leaves)

        usable = np.asarray(np.isfinite(slacks).all(axis=1))
        contacts = contacts.where(usable)
        slacks = slacks[usable]
        shortfalls = self._margins[contacts.pairs] - slacks[:, 0]
        gradients = (slacks[:, :1] - slacks[:, 1:]) / nudges
        return spline.rows_at(contacts.shares, gradients, shortfalls)

    def _at_samples(self, spline: SplineTrajectory, first: float, last: float) -> tuple[_Moments, Array]:
        """The contacts at a spline's own samples, and their slacks."""
        samples = np.flatnonzero((spline.shares > first) & (spline.shares < last))
        slacks, leaves = self._scene.slacks(spline.samples[samples], self._margins + MAX_NEW_ROOM)
        rows, pairs = np.nonzero(leaves[..., 0] >= 0)
        found = _Moments(np.column_stack([pairs, leaves[rows, pairs]]), spline.shares[samples[rows]])
        return found, slacks[rows, pairs]

    def _nudged_slacks(self, configurations: Array, leaves: Array) -> Array:
        """The slacks (m, 1 + n) at each contact's configuration, and with each joint nudged in turn."""
        slacks = leaf_slacks(self._scene.geometry, configurations, leaves)
        # Where a nudge makes two leaves overlap, its slack is extrapolated from the opposite nudge.
        overlaps = np.isinf(slacks[:, 1:]).any(axis=1) & np.isfinite(slacks[:, 0])
        if overlaps.any():
            opposite = 2 * configurations[overlaps, :1] - configurations[overlaps]
            opposite_slacks = leaf_slacks(self._scene.geometry, opposite, leaves[overlaps])
            extrapolated = 2 * opposite_slacks[:, :1] - opposite_slacks
            slacks[overlaps] = np.where(np.isinf(slacks[overlaps]), extrapolated, slacks[overlaps])
        return slacks
