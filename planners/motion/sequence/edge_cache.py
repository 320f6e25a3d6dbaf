"""The edge cache: the legs planned so far between IK candidates, and what they predict of the others.

A leg that is not planned yet is guessed to take its least time, plus what planned legs with
nearby ends took beyond theirs. So one detour round a guard raises the cost of every leg that crosses it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planners.motion.bounds.leg_bounds import POSITION
from planners.motion.goals.candidates import CandidateSet
from planners.motion.optimisation.improvement import is_done, reshaped
from planners.motion.search.leg import FreeLeg, GuidedLeg, Leg
from planners.motion.search.leg_rules import LegRules
from planners.motion.sequence.edges import Edge, Edges
from planners.search.run import Run
from twin.arrays import Array, JointArray

FAILURE_COST = 1.0  # seconds added to a leg each time that no path is found for it
OPTIMISTIC_TIPPING_SHARE = 0.1  # of the cost of tipping, so that such a leg is at least tried
BANDWIDTH = 0.25  # radians between the ends of two legs within which one speaks for the other
PRIOR_WEIGHT = 0.02  # of the guess that a leg is straight, with nothing in its way
UNHINDERED_QUANTILE = 0.25  # of the excesses of straight legs, that such a leg is guessed to have
MAX_EXPONENT = 50  # of the kernel; smaller weights would only slow the products down
MAX_NEIGHBOURS = 8  # the nearest legs, among which shapes for another are sought
MAX_RESHAPINGS = 2  # how many of those shapes are tried


class _Neighbour(NamedTuple):
    """A planned edge whose ends are near another's, perhaps the other way round."""

    edge: Edge
    backwards: bool


class EdgeCache:
    """The edges between any two stops. `tried` holds each edge that was searched for, with its `ends`.

    Args:
        rules_for: it gives the rules between two stops, from their candidates.
    """

    def __init__(self, rules_for: Callable[[CandidateSet, CandidateSet], LegRules]) -> None:
        self._rules_for = rules_for
        self._edges: dict[tuple[CandidateSet, CandidateSet], Edges] = {}
        self.tried: dict[Edge, JointArray] = {}

    def between(self, start: CandidateSet, goal: CandidateSet) -> Edges:
        """The edges between two stops, which are made once.

        Args:
            start: the candidates of the stop that is left.
            goal: those of the stop that is reached.
        """
        if (start, goal) not in self._edges:
            self._edges[start, goal] = Edges(start, goal, self._rules_for(start, goal))
        return self._edges[start, goal]

    def keep(self, edge: Edge, leg: Leg | None, force: bool = False) -> None:
        """Notes a leg if it is its edge's best, or that a search has failed.

        Args:
            edge: the one that was searched for.
            leg: what was found, or None.
            force: whether the leg replaces even a cheaper one.
        """
        edges, pair = edge
        if edge.is_planned and isinstance(edge.leg, GuidedLeg):
            return
        if leg is not None:
            has_better = edge.is_planned and edge.leg.cost < leg.cost
            if force or not has_better:
                edges.legs[pair] = leg

        if edge.is_planned:
            excess = edge.excess
        else:
            excess = np.fmax(edges.excess[pair], edges.tipping_costs[pair]) + FAILURE_COST
        edges.excess[edges.alike(*pair)] = excess
        for other, known in edges.legs.items():  # Those with a leg of their own keep their own excess.
            edges.excess[other] = known.cost - edges.least[other]
        self.tried[edge] = edge.ends

    def estimates(self, steps: list[Edges], optimistic: bool = False) -> list[Array]:
        """The cost in seconds (start, goal) of every edge, known or guessed.

        Args:
            steps: the edges between each two stops of a sequence.
            optimistic: whether a straight line that tips the part costs little.
        """
        guess = self.guesser()
        tipping_share = OPTIMISTIC_TIPPING_SHARE if optimistic else 1.0
        costs = []
        for edges in steps:
            guessed = guess(edges.start.exits[..., POSITION], edges.goal.entries[..., POSITION])
            guessed += tipping_share * edges.tipping_costs
            excess = np.where(np.isnan(edges.excess), guessed, edges.excess)
            costs.append(edges.least + edges.tie_break + excess)
        return costs

    def guesser(self) -> Callable[[JointArray, JointArray], Array]:
        """What guesses the excess (a, b) between starts (a, n) and goals (b, n), by kernel regression."""
        if not self.tried:
            return lambda starts, goals: np.zeros((len(starts), len(goals)))
        ends = _both_ways(np.array(list(self.tried.values())))
        excesses = np.tile([edges.excess[pair] for edges, pair in self.tried], 2)
        unhindered = self._unhindered_excess()

        def guess(starts: JointArray, goals: JointArray) -> Array:
            start_weights = _likeness(starts, ends[:, 0])
            goal_weights = _likeness(goals, ends[:, 1])
            weighted_sums = (start_weights * excesses) @ goal_weights.T + PRIOR_WEIGHT * unhindered
            total_weights = start_weights @ goal_weights.T + PRIOR_WEIGHT
            return np.asarray(weighted_sums / total_weights)

        return guess

    def warm_started(self, edge: Edge, leg: FreeLeg, run: Run) -> FreeLeg:
        """A leg, or a faster one in the shape of a neighbour that loses less time.

        Args:
            edge: the one that the leg is for.
            leg: the best so far.
            run: the seed and the time limit.
        """
        if run.expired() or is_done(leg, edge.least):
            return leg
        neighbours = sorted(self._neighbours(edge, leg), key=lambda neighbour: neighbour.edge.excess)
        for neighbour in neighbours[:MAX_RESHAPINGS]:
            if neighbour.edge.excess < leg.duration - edge.least:
                other = reshaped(leg, neighbour.edge.free_leg, neighbour.backwards, run.rng)
                if other is not None and other.duration < leg.duration:
                    return other
        return leg

    def _unhindered_excess(self) -> float:
        """What a leg loses with nothing in its way. Without that, any untried branch would look better."""
        planned = [edge for edge in self.tried if edge.is_planned and isinstance(edge.leg, FreeLeg)]
        excesses = [edge.excess for edge in planned if edge.free_leg.is_direct and not edge.leg.penalty]
        return max(float(np.quantile(excesses, UNHINDERED_QUANTILE)), 0.0) if excesses else 0.0

    def _neighbours(self, edge: Edge, leg: FreeLeg) -> list[_Neighbour]:
        """The other planned edges whose ends are nearest to a leg's."""
        planned = [other for other in self.tried if other.is_planned and other != edge]
        planned = [other for other in planned if isinstance(other.leg, FreeLeg)]
        if not planned:
            return []
        ends = _both_ways(np.array([self.tried[other] for other in planned]))
        distances = np.abs(ends - leg.ends).sum(axis=(1, 2))
        nearest = distances.argsort(kind="stable")[:MAX_NEIGHBOURS]
        return [_Neighbour(planned[row % len(planned)], backwards=row >= len(planned)) for row in nearest]


def _both_ways(ends: JointArray) -> JointArray:
    """The ends (m, 2, n) of some legs, followed by those of the same legs backwards."""
    return np.vstack([ends, ends[:, ::-1]])


def _likeness(configurations: JointArray, others: JointArray) -> Array:
    """From 1 for the same configuration to 0, leaving out the last joint: (configurations, others)."""
    rows = configurations[:, :-1]
    columns = others[:, :-1]
    squared_distances = (rows**2).sum(axis=1)[:, None] + (columns**2).sum(axis=1) - 2 * rows @ columns.T
    exponents = squared_distances / (2 * BANDWIDTH**2)
    return np.exp(-np.minimum(exponents, MAX_EXPONENT))
