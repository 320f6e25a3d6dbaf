"""Makes a leg faster: by annealing, trajectory optimisation, other routes, or another leg's shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from planners.motion.optimisation.trajectory_optimiser import TrajectoryOptimiser
from planners.motion.search.leg import FreeLeg, Leg, TimedChain
from planners.motion.search.leg_search import LegSearch, annealed, lead
from planners.motion.search.strategies import Strategy
from planners.motion.timing.parameterisation import parameterise
from planners.motion.timing.path import Section
from planners.motion.timing.second_order import subdivided
from planners.search.run import Run
from twin.geometry.polyline import arc_lengths
from twin.trajectory.trajectory import Trajectory

BURST_TRIES = 150  # of annealing, between two readings of the clock
TRIES_WITH_APPROACH = 100  # likewise; on such a leg most of the gain is left to trajectory optimisation
MAX_BURSTS = 6
TEMPERATURE = 0.002
MIN_GAIN = 0.003  # of a leg's time, for another burst to follow
CLOSE_ENOUGH = 1.004  # times the least that a leg could take, within which it is done
DETOUR = 1.08  # times its least, above which a leg may have gone the long way round
MAX_STEPS = 30  # of trajectory optimisation
WORTH_OPTIMISING = 1.3  # times the time to beat, for a new route
# A new route is optimised in stages: so many steps, after which it must be within this of the time to beat.
STAGES = ((3, 1.08), (4, 1.025), (MAX_STEPS, 1.0))
REROUTING = Strategy(iterations=12_000)
SMOOTHNESS_WORTH = 1.005  # A smooth motion may take this much longer than one that is not.
# Of a timing without jerk, that the acceleration's ramp may take for that timing to be a good enough start.
MAX_RAMP_SHARE = 0.15
MIN_SECONDS = 0.05  # of a leg that is worth optimising
CHECKED_SPANS = 100  # on which a reshaped leg is checked


def is_done(leg: Leg, least: float) -> bool:
    """Whether nothing can be gained on a leg. No leg between its ends beats `least` seconds."""
    if not isinstance(leg, FreeLeg) or leg.cost < CLOSE_ENOUGH * least:
        return True
    return not np.ptp(leg.travel.corners, axis=0).any()


def cool(leg: FreeLeg, bursts: int, run: Run) -> FreeLeg:
    """Anneals, cooling from burst to burst."""
    temperatures = np.linspace(TEMPERATURE, 0, bursts + 1).tolist()
    for burst in range(bursts):
        if run.expired():
            break
        leg = annealed(leg, BURST_TRIES, run.rng, (temperatures[burst], temperatures[burst + 1]))
    return leg


def anneal_briefly(leg: FreeLeg, least: float, run: Run) -> FreeLeg:
    """Anneals in short bursts for as long as they pay."""
    has_approach = max(len(leg.start.retreat), len(leg.goal.approach)) > 1
    tries = TRIES_WITH_APPROACH if has_approach else BURST_TRIES
    for _ in range(MAX_BURSTS):
        if is_done(leg, least) or run.expired():
            break
        before = leg.duration
        leg = annealed(leg, tries, run.rng, (TEMPERATURE, 0.0))
        if leg.duration > (1 - MIN_GAIN) * before:
            break
    return leg


def optimise(leg: FreeLeg, least: float, run: Run) -> FreeLeg:
    """The leg with the fastest motion that trajectory optimisation finds near it."""
    if leg.motion is not None or is_done(leg, least) or run.expired() or not _can_optimise(leg):
        return leg
    leg = leg.for_another_thread()
    for optimiser, time_to_beat in _optimisers_for(leg):
        optimiser.advance(MAX_STEPS, run)
        optimised = optimiser.result(time_to_beat)
        if optimised is not None or run.expired():
            break
    return _with_motion(leg, optimised)


def optimise_chain(legs: Sequence[Leg], timed: TimedChain, run: Run) -> TimedChain:
    """The `timed` motion along legs with blends between them; or a faster one, if they are all free moves."""
    free_legs = [leg for leg in legs if isinstance(leg, FreeLeg)]
    if len(legs) == 1 or len(free_legs) < len(legs) or run.expired():
        return timed
    optimiser = TrajectoryOptimiser(free_legs, timed)
    optimiser.advance(MAX_STEPS, run)
    return optimiser.result(timed.motion.duration) or timed


def reroute(leg: FreeLeg, least: float, routes: int, run: Run) -> FreeLeg:
    """The leg; or the best of so many new `routes` between its candidates, if that ends up faster."""
    search, found = LegSearch(leg.rules.for_another_thread()), []
    for _ in range(routes):
        if not run.expired() and (route := search.find([leg.start], [leg.goal], run, REROUTING)):
            found.append(anneal_briefly(route, least, run))
    if not found:
        return leg
    best = _cheapest(*found)
    if best.cost > WORTH_OPTIMISING * leg.cost or not _can_optimise(best) or is_done(best, least):
        return _cheapest(leg, best)
    optimiser, time_to_beat = next(_optimisers_for(best))
    for steps, share in STAGES:
        optimiser.advance(steps, run)
        seconds = optimiser.duration if optimiser.has_started else best.duration
        if seconds + best.penalty > share * leg.cost:
            return leg
    optimised = optimiser.result(time_to_beat)
    if optimised is None and leg.rules.arm.limits_jerk:  # Its time is only guessed, and may be far too short.
        return leg
    return _cheapest(leg, _with_motion(best, optimised))


def has_detour(leg: FreeLeg, least: float) -> bool:
    """Whether it may have gone the long way round an obstacle."""
    return leg.penalty > 0 or (leg.duration > DETOUR * least and not leg.is_direct)


def reshaped(leg: FreeLeg, model: FreeLeg, backwards: bool, rng: np.random.Generator) -> FreeLeg | None:
    """The leg along the model's curve, bent to meet its own ends. None unless that is valid.

    Legs between a tray and a product differ little, so one that is optimised spares the next that work.
    """
    arm, travel = leg.rules.arm, model.travel
    model_leads = [len(model.start.retreat) > 1, len(model.goal.approach) > 1]
    if backwards:
        travel, model_leads = travel.reversed(), model_leads[::-1]
    leads = [len(leg.start.retreat) > 1, len(leg.goal.approach) > 1]
    if leads != model_leads or len(travel) < 3:
        return None

    lengths = arc_lengths(travel.corners * arm.weights)
    shares = lengths[:, None] / max(lengths[-1], 1e-12)
    first_shift, last_shift = leg.ends - travel.corners[[0, -1]]
    corners = travel.corners + (1 - shares) * first_shift + shares * last_shift
    if leads[0]:
        corners[1] = lead(leg.start.retreat, lengths[1], arm.weights)[0]
    if leads[1]:
        corners[-2] = lead(leg.goal.approach, lengths[-1] - lengths[-2], arm.weights)[0]
    bent = replace(travel, corners=corners, tcp_speeds=np.full(len(travel), leg.rules.travel_speed))

    path = bent.traced(Section(), arm.weights)
    if not len(path) or not arm.in_range(corners).all():
        return None
    if not leg.rules.is_valid(subdivided(path, CHECKED_SPANS)[0].points, leg.validity):
        return None
    return annealed(replace(leg, travel=bent, duration=np.inf, motion=None), 0, rng)


def _can_optimise(leg: FreeLeg) -> bool:
    """A leg into or out of a blend is optimised later, together with the rest of its chain."""
    stops = leg.rules.stops
    return bool(stops) and not any(stop.move.blend for stop in stops) and leg.duration > MIN_SECONDS


def _optimisers_for(leg: FreeLeg) -> Iterator[tuple[TrajectoryOptimiser, float]]:
    """Optimisers that start from the leg's path, each with the seconds that its result must not exceed.

    There is at least one. A later one takes longer to set up, and is for when the first fails.
    """
    arm, limits, path = leg.rules.arm, leg.rules.limits, leg.path()
    rough = parameterise(path, [limit for limit in limits if limit.order < 3]).trajectory
    if all(limit.order < 3 for limit in limits):
        yield TrajectoryOptimiser([leg], TimedChain(rough, [])), SMOOTHNESS_WORTH * rough.duration
        return

    ramp = float((arm.acceleration / arm.jerk).max())
    if ramp < MAX_RAMP_SHARE * rough.duration:
        before, after = (Trajectory.standing(joints, ramp / 2) for joints in rough.joints[[0, -1]])
        optimiser = TrajectoryOptimiser([leg], TimedChain(Trajectory.joined([before, rough, after]), []))
        if optimiser.has_started:
            yield optimiser, np.inf
    yield TrajectoryOptimiser([leg], TimedChain(parameterise(path, limits).trajectory, [])), np.inf


def _with_motion(leg: FreeLeg, optimised: TimedChain | None) -> FreeLeg:
    if optimised is None:
        return leg
    return replace(leg, motion=optimised.motion, duration=optimised.motion.duration)


def _cheapest(*legs: FreeLeg) -> FreeLeg:
    return min(legs, key=lambda leg: leg.cost)
