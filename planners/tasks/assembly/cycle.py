"""Plans an assembly: the order, the IK candidate at each bolt and nut, and the motion through them."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from planners.kind import Solution
from planners.motion.bounds.leg_bounds import MIN_SECONDS, POSITION, leg_times
from planners.motion.effort import QUICK as QUICK_LEGS
from planners.motion.goals.candidates import CandidateSet
from planners.motion.goals.refusals import StuckError, TimeUpError
from planners.motion.plan_job import plan_job
from planners.motion.sequence.edge_cache import EdgeCache
from planners.motion.sequence.edges import Edge
from planners.motion.sequence.sequence_planner import SequencePlanner, cost_of, duration_of
from planners.record import Objective
from planners.search.run import Run
from planners.tasks.assembly.bounds import node_bounds
from planners.tasks.assembly.ik_cache import FIRST_PLAN_SECONDS, IKCache
from planners.tasks.assembly.job import job_of
from planners.tasks.assembly.network import BLOCKED_COST, Network, Ordering, is_proved
from planners.tasks.assembly.ordering import QUICK, best_order
from planners.tasks.assembly.problem import AssemblyProblem
from planners.tasks.assembly.result import result_of
from planners.tasks.assembly.solving import EFFORTS, shortest_order
from twin.arrays import Array
from twin.cell import Cell
from twin.errors import PlanningError
from twin.trajectory.route import Route
from twin.trajectory.trajectory import Trajectory

_FINISHING = 0.03  # seconds kept back for each leg, to time and verify it
_STUCK_PENALTY = 5.0  # seconds added to a leg for which no path was found
_LEAST_GAIN = 2e-4  # of the cycle time, that another order must save
_ORDERS, _IDLE_ORDERS = 6, 2  # tried after the first, at the most; and in a row without a gain
_CLEAR_SAVING = 0.03  # of the legs' time, from which the order listed is not worth optimising as well
PATIENCE = 12  # failed searches between two nodes, before another order is tried


class PlannedTour(NamedTuple):
    """A tour, the edge between each two of its visits, and the seconds for which it rests at docks."""

    tour: Array
    edges: list[Edge]
    change_dwells: float

    @property
    def cost(self) -> float:
        return cost_of(self.edges) + self.change_dwells


def solve_cycle(problem: AssemblyProblem, cell: Cell, solver: str, run: Run) -> Solution:
    finishing = min(2 * _FINISHING * len(problem.nuts), run.remaining() / 2)
    search = CycleSearch(IKCache(problem, cell, run), run.within(run.remaining() - finishing))
    bound = search.bound() if problem.objective == "cycle_time" else 0.0
    bits = None
    listed_share = None  # of the best tour's moving time, if only the best is optimised
    if problem.objective == "cycle_time" and solver in EFFORTS:
        best, listed = search.first(), search.attempt(problem.listed_tour())
        best = search.reorder(search.explore(_cheaper(best, listed)))
        listed = listed and search.explore(listed)
        if listed and duration_of(best.edges) < (1 - _CLEAR_SAVING) * duration_of(listed.edges):
            listed_share = duration_of(listed.edges) / duration_of(best.edges)
            listed = None
        search.optimise(best, listed, run.iterations)
        best, history = _cheaper(best, listed), search.history
    else:
        distances = problem.distances()
        allowed, budget = search.restricted(distances), search.run.phase(0.5)
        found, bits = shortest_order(problem, allowed, solver, budget)
        if problem.objective == "distance":  # What `allowed` leaves out may be open to another plan.
            unrestricted = found if allowed is distances else best_order(distances, budget, QUICK, found.tour)
            bound = unrestricted.bound
        best, history = search.connect(found.tour), list(found.history)
        listed = search.attempt(problem.listed_tour())
        best, listed = search.explore(best), listed and search.explore(listed)
        search.optimise(best, listed, rounds=1)

    run.report("timing the motion")
    trajectory, route = search.motion(best)
    listed_seconds = listed and (trajectory if listed is best else search.motion(listed)[0]).duration
    if listed_share:
        moving = trajectory.duration - problem.dwells - best.change_dwells
        listed_seconds = problem.dwells + problem.change_dwells(problem.listed_tour()) + listed_share * moving
    result = result_of(problem, best.tour, bits, route.arrivals, listed_seconds or None, bool(listed_share))
    value = trajectory.duration if problem.objective == "cycle_time" else result.distance
    objective = Objective(name=problem.objective, value=value, bound=bound, optimal=is_proved(value, bound))
    return Solution(objective, result, history, trajectory, route)


class CycleSearch:
    """Searches orders and their motions together.

    Raises PlanningError on construction if the arm cannot reach the start, a nut or enough bolts.
    """

    def __init__(self, ik: IKCache, run: Run) -> None:
        self.ik, self.problem, self.run = ik, ik.problem, run
        self._first_run = run.at_least(FIRST_PLAN_SECONDS)
        self._unreachable, self._rules = ik.check_reach()
        self._planner = SequencePlanner(
            EdgeCache(ik.leg_rules), QUICK_LEGS, partial(ik.begin, "planning the legs")
        )
        self.history: list[float] = []

    def bound(self) -> float:
        """A cycle time that no plan can beat: the best order when each leg takes its lower bound."""
        return self._ideal.bound + self.problem.dwells

    @cached_property
    def _least_seconds(self) -> Array:
        self.run.report("bounding")
        return node_bounds(self.problem, self.ik.cell, self.run.phase(0.2))

    @cached_property
    def _bounds(self) -> Network:
        return self.problem.timed_network(self._least_seconds)

    @cached_property
    def _ideal(self) -> Ordering:
        return self._order(self._bounds, self.problem.listed_tour())

    def _order(self, network: Network, known: Array) -> Ordering:
        return best_order(network, self.run.phase(0.2), QUICK, known)

    def restricted(self, network: Network) -> Network:
        """The network less the bolts that cannot be picked, with the rules that keep bolts out of the way."""
        if not self._unreachable and len(self._rules) == len(np.unique(network.rules, axis=0)):
            return network
        costs = network.costs.copy()
        costs[self._unreachable] += BLOCKED_COST
        return replace(network, costs=costs, rules=self._rules)

    def first(self) -> PlannedTour:
        """The order that is best on the lower bounds. If a leg has no path, other orders are tried."""
        seconds = self._with_dock_times(self._least_seconds)
        network = self.restricted(self.problem.timed_network(seconds) if self.problem.docks else self._bounds)
        tour = self._ideal.tour
        blocked: StuckError | None = None  # from the last search that ran to its end
        while True:
            if network is not self._bounds:
                tour = self._order(network, tour).tour
            try:
                return self.connect(tour, PATIENCE)
            except TimeUpError as late:
                raise blocked or late from None
            except StuckError as stuck:
                if self._first_run.expired():
                    raise
                blocked = stuck
                ends = self.problem.visits(tour)[stuck.index - 1 : stuck.index + 1]
                seconds[ends] += _STUCK_PENALTY  # Its bolt may have a spare.
                seconds[ends[0], ends[1]] += _STUCK_PENALTY
                network = self.restricted(self.problem.timed_network(seconds))

    def _with_dock_times(self, bounds: Array) -> Array:
        """A copy with the least times between candidates. A dock's bounds may make a change look free."""
        seconds, arm = bounds.copy(), self.ik.cell.arm
        nodes = [node for node in range(len(seconds)) if node not in self._unreachable]
        for dock, node in product(self.problem.docks, nodes):
            for left, reached in ((dock, node), (node, dock)):
                least = leg_times(arm, self.ik.at(left).exits, self.ik.at(reached).entries).min()
                is_last_retreat = reached == 0 and not self.problem.task.return_to_start
                if not is_last_retreat:
                    seconds[left, reached] = max(seconds[left, reached], least)
        return seconds

    def connect(self, tour: Array, patience: float = np.inf, run: Run | None = None) -> PlannedTour:
        """Finds a first path for each leg of a tour.

        Raises UnreachableError if a visit is blocked, and StuckError if no path is found for a leg.
        """
        visits = self.problem.visits(tour)
        sets = [self.ik.for_visit(visits, index) for index in range(len(visits))]
        edges = self._planner.connect(sets, run or self._first_run, patience)
        return PlannedTour(tour, edges, self.problem.change_dwells(tour))

    def attempt(self, tour: Array) -> PlannedTour | None:
        with suppress(PlanningError):
            return self.connect(tour, PATIENCE, self.run)
        return None

    def explore(self, planned: PlannedTour) -> PlannedTour:
        return planned._replace(edges=self._planner.explore(planned.edges, self.run.phase(0.3)))

    def reorder(self, best: PlannedTour) -> PlannedTour:
        """Orders on estimated times, plans that order, and estimates again, until the order stays."""
        budget, idle = self.run.phase(0.5), 0
        for _ in range(_ORDERS):
            self._record(best)
            if budget.expired() or idle == _IDLE_ORDERS:
                break
            estimates = self._estimates(best)
            order, before = self._order(estimates, best.tour), best.cost
            if estimates.cost(best.tour) - order.cost < _LEAST_GAIN * before:
                break
            best = _cheaper(best, self.attempt(order.tour))
            idle = idle + 1 if best.cost > (1 - _LEAST_GAIN) * before else 0
        return self.explore(best)

    def optimise(self, planned: PlannedTour, other: PlannedTour | None, rounds: int | None) -> None:
        """Shortens the legs of both tours with the same effort, so that they can be compared."""
        pairs = zip_longest(planned.edges, (other or planned).edges)
        edges = [edge for pair in pairs for edge in pair if edge is not None]
        budget = self.run.within(self.run.remaining())
        budget.iterations = rounds
        self._planner.optimise(edges, budget, partial(self._record, planned))

    def motion(self, planned: PlannedTour) -> tuple[Trajectory, Route]:
        job = job_of(self.problem, self.ik.cell, self.problem.visits(planned.tour))
        return plan_job(self.ik.cell, job, self.run, legs=[edge.leg for edge in planned.edges]).motion

    def _estimates(self, planned: PlannedTour) -> Network:
        """Estimated seconds, with each node at its candidate in the tour, and each spare at the nearest."""
        arm, ik = self.ik.cell.arm, self.ik
        used = {ik.node_of(edges.goal): (edges.goal, b) for edges, (_, b) in planned.edges}
        used[0] = planned.edges[0].edges.start, planned.edges[0].pair[0]
        configurations = np.array([candidates.joints[index] for candidates, index in used.values()])

        def choose(node: int) -> tuple[CandidateSet, int]:
            if node in used or node in self._unreachable:
                return used.get(node, used[0])
            spare = ik.at(node)
            nearest = arm.travel(spare.joints[:, None], configurations).min(axis=1)
            return spare, int((nearest + spare.penalties).argmin())

        chosen = [choose(node) for node in range(len(self.problem.points))]
        exits = np.array([candidates.exits[index] for candidates, index in chosen])
        entries = np.array([candidates.entries[index] for candidates, index in chosen])
        guess = self._planner.cache.guesser()
        costs = guess(exits[..., POSITION], entries[..., POSITION]) + leg_times(arm, exits, entries)
        for edges, (a, b) in self._planner.cache.tried:
            first, second = ik.node_of(edges.start), ik.node_of(edges.goal)
            if (chosen[first], chosen[second]) == ((edges.start, a), (edges.goal, b)):
                costs[first, second] = edges.least[a, b] + edges.excess[a, b]
        if not self.problem.task.return_to_start:
            costs[:, 0] = exits[:, 0, MIN_SECONDS]
        penalties = np.array([candidates.penalties[index] for candidates, index in chosen])
        return self.restricted(self.problem.timed_network(costs + penalties))

    def _record(self, planned: PlannedTour) -> None:
        seconds = duration_of(planned.edges) + self.problem.dwells + planned.change_dwells
        self.history.append(min([seconds, *self.history]))
        self.run.report("shortening the cycle", self.history[-1])


def _cheaper(one: PlannedTour, other: PlannedTour | None) -> PlannedTour:
    return other if other is not None and other.cost < one.cost else one
