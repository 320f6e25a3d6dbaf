"""Searches for the layout of a cell in which its job is fastest.

Each round ranks new layouts by a cheap estimate, and plans a few of those that earlier rounds found
promising. A round's questions depend only on the answers of earlier rounds, and not on who gave them or when.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from pathlib import Path
from statistics import median
from time import monotonic

import numpy as np

from planners.placement.drawing import Drawing
from planners.placement.evaluator import Evaluator, Planned, Question, Ranked
from planners.placement.floor_map import floor_maps
from planners.placement.left_behind import left_behind
from planners.placement.population import Population
from planners.placement.rereading import misreading
from planners.placement.result import ArmResult, Before, LayoutResult, VerifiedLayout
from planners.placement.space import Layout
from planners.placement.tolerance import WANTED, NotChecked, Tolerance, ToleranceCheck
from planners.placement.workers import Workers, workers_for
from planners.record import Plan
from planners.scenario import Scenario
from planners.search.run import Progress
from planners.tasks.layout.front import undominated
from twin.errors import InputError, PlanningError, TwinError

DEFAULT_SECONDS = 60.0
MAX_SECONDS = 1e6
RANKED_PER_ROUND = 32  # for each two workers, or for any number if the rounds are counted
PLANNED_PER_ROUND = 2  # likewise
OPENING_SHARE = 0.45  # of the search, in which only one round in OPENING_PLAN_ROUNDS plans, and one layout
OPENING_PLAN_ROUNDS = 4
COMPACT_ROUNDS = 2  # After that, one round in so many gives one of its plans to the front.
MAX_IDLE_ROUNDS = 5  # in a row with nothing new to ask, as when every layout of a list has been planned
# These are shares of the time limit.
STARTUP_SHARE = 0.1  # the most that loading the planners counts for; on a first run it takes a minute
ROUNDS_SHARE = 0.88  # The rest is for the tolerances.
ROUND_SHARE = 0.25  # the most that one round goes on ranking for
PLAN_SHARE = 0.2  # the most that one plan searches for, so that a hopeless layout does not use it all
LAST_HOPES = 3  # layouts that are planned in full for an arm that has no plan when the rounds end
NEAR_FASTEST = 1.005  # Within this of the fastest cycle, a layout that may be built off is preferred.
MAX_RIVALS = 4  # such layouts that are checked


def find_layout(
    source: str | Path | Scenario | Drawing,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    maps: bool = False,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> LayoutResult:
    """Finds the layout with the least cycle time, among those that a scenario's `layout` section allows.

    Args:
        source: a file, whose text the result keeps; a `Scenario`; or a `Drawing`, which has both.
        time_limit: the seconds to search for. It is 60 by default, unless `iterations` is given.
        iterations: the number of rounds. Without a time limit, the same seed then gives the same result.
        seed: for the search. By default it is the scenario's, which the plans always use.
        workers: the number of processes, by default one for each core. With 1, no process is started.
        scheduler: the address of a Dask scheduler, whose workers are used instead.
        maps: whether to map where each frame can stand, for the report. That comes after the time limit.
        progress: it hears often of the stage, and of the best cycle time so far.
        stop: once it returns true, the best verified layout so far is returned.

    Raises:
        InputError: if the scenario is wrong, or has no `layout`.
        PlanningError: if no layout with a verified plan is found.
    """
    if time_limit is not None and not 0 < time_limit <= MAX_SECONDS:
        raise InputError(f"time_limit: give more than 0 and up to {MAX_SECONDS:.0f} seconds", ["time_limit"])
    for name, value, least in (("iterations", iterations, 1), ("workers", workers, 1), ("seed", seed, 0)):
        if value is not None and value < least:
            raise InputError(f"{name}: give {least} or more", [name])
    if isinstance(source, Scenario):
        source = Drawing(source)
    drawing = source if isinstance(source, Drawing) else Drawing.load(source)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    seed = drawing.scenario.solver.seed if seed is None else seed
    with workers_for(drawing, stop or (lambda: False), workers, scheduler) as team:
        return _LayoutSearch(drawing, team, seed, time_limit, iterations, progress).run(maps)


class _LayoutSearch:
    def __init__(
        self,
        drawing: Drawing,
        workers: Workers,
        seed: int,
        time_limit: float | None,
        iterations: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._drawing = drawing
        self._space = drawing.space
        self._workers = workers
        self._time_limit = time_limit
        self._iterations = iterations
        self._progress = progress
        self._began = monotonic()
        self._round = 0
        self._stage = ""
        self._known_faults = 0
        own = drawing.cell.robot.model
        models = [None if model == own else model for model in dict.fromkeys(drawing.section.models or [own])]
        rngs = np.random.default_rng(seed).spawn(len(models))
        self._populations: dict[str | None, Population] = {
            model: Population(self._space, model, rng) for model, rng in zip(models, rngs, strict=True)
        }
        self._drawn: Planned | None = None

    def run(self, with_maps: bool) -> LayoutResult:
        self._prepare()
        self._stage = "searching"
        self._open()
        idle_rounds = 0
        while self._share() < 1 and idle_rounds < MAX_IDLE_ROUNDS and not self._workers.stop():
            idle_rounds = 0 if self._play_round() else idle_rounds + 1
            self._round += 1
        self._plan_last_hopes()

        fastest = min(self._verified(), key=self._cycle_time, default=None)
        if fastest is None:
            raise PlanningError(self._failure())
        self._stage = "checking how far each frame may be off"
        best, tolerances = fastest, list[Tolerance]()
        with suppress(NotChecked):
            check = self._most_tolerant(fastest)
            best = check.layout
            tolerances = check.tolerances()
        return self._result(best, tolerances, with_maps)

    def _prepare(self) -> None:
        self._stage = "loading the planners, which a first run compiles"
        self._tick()
        question = partial(Evaluator.prepare, models=list(self._populations))
        self._workers.ask([question] * self._workers.slots, tick=self._tick)
        if self._time_limit is not None:
            self._began = max(self._began, monotonic() - STARTUP_SHARE * self._time_limit)

    def _open(self) -> None:
        """Plans the cell as it is drawn, and ranks the nearest layout to that and some random ones."""
        drawn = self._space.as_drawn()
        nearest = [[self._space.nearest(self._space.as_drawn(model))] for model in self._populations]
        self._keep_ranked(self._workers.ask(list(map(_ranking, nearest)), tick=self._tick))
        planning = _planning(drawn, self._plan_seconds())
        questions = [planning, *map(_ranking, self._proposals())]
        self._drawn, *ranked = self._workers.ask(questions, self._lateness(), self._tick)
        self._keep_ranked(ranked)
        if self._drawn is None:  # However short the time, there must be something to compare with.
            (self._drawn,) = self._workers.ask([planning], tick=self._tick)
        population = self._populations.get(None)
        if self._drawn is not None and population is not None and drawn in population.ranked:
            population.planned[drawn] = self._drawn

    def _play_round(self) -> bool:
        """Returns whether there was anything to ask."""
        layouts = self._layouts_to_plan()
        proposals = self._proposals()
        questions = [_planning(layout, self._plan_seconds()) for layout in layouts]
        answers = self._workers.ask([*questions, *map(_ranking, proposals)], self._lateness(), self._tick)
        self._keep_planned(layouts, answers[: len(layouts)])
        self._keep_ranked(answers[len(layouts) :])
        return bool(answers)

    def _proposals(self) -> list[list[Layout]]:
        """Those of all arms in turn, so that a round that is cut short is fair to each."""
        count = RANKED_PER_ROUND * self._width()
        of_each = [one.proposals(count, self._share()) for one in self._populations.values()]
        return [own[index] for index in range(count) for own in of_each if index < len(own)]

    def _layouts_to_plan(self) -> list[Layout]:
        share = self._share()
        layouts = []
        for population in self._populations.values():
            is_exhausted = len(population.ranked) < RANKED_PER_ROUND
            if share >= OPENING_SHARE or is_exhausted:
                compact = population.compact() if self._round % COMPACT_ROUNDS else []
                promising = population.promising(PLANNED_PER_ROUND * self._width() - len(compact), share)
                layouts += [*promising, *compact]
            elif self._round % OPENING_PLAN_ROUNDS == 1:
                layouts += population.promising(self._width(), share)
        return list(dict.fromkeys(layouts))

    def _plan_last_hopes(self) -> None:
        """No arm is left with its best layouts unplanned, however soon the rounds have ended."""
        layouts = []
        for population in self._populations.values():
            if self._time_limit is None or len(population.planned) <= PLANNED_PER_ROUND:
                layouts += population.promising(PLANNED_PER_ROUND, share=1)
        self._plan(layouts, self._plan_seconds())
        for _ in range(LAST_HOPES):
            hopeless = [one for one in self._populations.values() if not one.verified()]
            layouts = [layout for population in hopeless for layout in population.last_hopes(1)]
            self._plan(layouts, None if self._time_limit is None else inf)

    def _most_tolerant(self, fastest: Layout) -> ToleranceCheck:
        """That of the first layout near the fastest that may be built off, or else the fastest's."""
        population = self._populations[fastest.model]
        slowest = NEAR_FASTEST * self._cycle_time(fastest)
        checks = []
        for layout in population.verified()[:MAX_RIVALS]:
            if self._cycle_time(layout) <= slowest:
                checks.append(ToleranceCheck(self._workers, layout, self._tick))
                if not checks[-1].misfits:
                    return checks[-1]

        backed_off = self._space.nearest(checks[0].backed_off())
        if backed_off not in population.planned:
            self._keep_ranked(self._workers.ask([_ranking([backed_off])], tick=self._tick))
            if backed_off in population.ranked and not population.ranked[backed_off].is_crowded:
                self._plan([backed_off], self._plan_seconds())
            if backed_off in population.planned and self._cycle_time(backed_off) <= slowest:
                check = ToleranceCheck(self._workers, backed_off, self._tick)
                if not check.misfits or self._cycle_time(backed_off) < self._cycle_time(fastest):
                    return check
        return checks[0]

    def _result(self, best: Layout, tolerances: list[Tolerance], with_maps: bool) -> LayoutResult:
        seconds = monotonic() - self._began
        verified = sorted(self._verified(), key=self._area)
        figures = np.array([(self._area(layout), self._cycle_time(layout)) for layout in verified])
        chosen = self._described(best)
        arms = []
        for model, population in self._populations.items():
            own = best if model == best.model else next(iter(population.verified()), None)
            fault = population.fault() if own is None else None
            arms.append(ArmResult(self._name_of(model), own and self._described(own), fault))
        front = [self._described(verified[index]) for index in undominated(figures)]
        offered = [chosen, *front, *(arm.best for arm in arms if arm.best)]
        warnings = self._warnings(list(dict.fromkeys(one.layout for one in offered)), tolerances)
        maps = []
        if with_maps:
            self._stage = "mapping where each frame can stand"
            ranked = self._populations[best.model].ranked[best]
            maps = floor_maps(self._drawing, self._workers, ranked, chosen.cycle_time, self._tick)
        return LayoutResult(
            best=chosen,
            before=self._before(),
            front=front,
            models=arms,
            tolerances=dict(zip(self._space.frames, tolerances, strict=False)),
            maps=maps,
            warnings=warnings,
            ranked=sum(len(population.ranked) for population in self._populations.values()),
            planned=sum(len(population.planned) for population in self._populations.values()),
            seconds=seconds,
            drawing=self._drawing,
        )

    def _described(self, layout: Layout) -> VerifiedLayout:
        planned = self._populations[layout.model].planned[layout]
        return VerifiedLayout(
            model=self._name_of(layout.model),
            offsets=dict(zip(self._space.frames, layout.offsets, strict=True)),
            cycle_time=planned.cycle_time,
            area=self._area(layout),
            text=self._drawing.text_at(layout),
            plan=self._plan_of(layout, planned),
            layout=layout,
        )

    def _before(self) -> Before:
        drawn = self._space.as_drawn()
        area = 0.0
        with suppress(TwinError):
            area = self._workers.evaluator.spacing(None).floor_area(drawn)
        if self._drawn is None:
            return Before(area, fault="the search ended before it was planned")
        if self._drawn.fault:
            return Before(area, fault=self._drawn.fault)
        return Before(area, self._plan_of(drawn, self._drawn), self._drawn.cycle_time)

    def _plan_of(self, layout: Layout, planned: Planned) -> Plan:
        scenario = self._drawing.scenario_at(layout).with_solver(name="auto")
        return Plan.model_construct(scenario=scenario, **planned.fields)

    def _warnings(self, offered: list[Layout], tolerances: list[Tolerance]) -> list[str]:
        """The best of the `offered` layouts is the first."""
        drawing = self._drawing
        warnings = [
            f"nothing is given in the frame '{name}', so moving it changes nothing"
            for name in drawing.empty_frames()
        ]
        warnings += left_behind(drawing, self._workers.evaluator.spacing(offered[0].model), offered)
        for difference in dict.fromkeys(filter(None, (misreading(drawing, layout) for layout in offered))):
            warnings.append(
                f"a layout's text is not what was planned, as {difference}; check that, and plan it"
            )
        if (solver := drawing.scenario.solver.name) != "auto":
            warnings.append(
                f"the layouts were planned by `auto`, and their texts keep `solver.name: {solver}`"
            )
        if self._workers.stop():
            warnings.append("the search was stopped early")
        if self._space.frames and not tolerances:
            warnings.append("it was not checked how far the frames may be off")
        for name, tolerance in zip(self._space.frames, tolerances, strict=False):
            if tolerance.metres < WANTED:
                warnings.append(f"'{name}' may not be built {1000 * WANTED:g} mm off: {tolerance.limit}")
        for fault in dict.fromkeys(self._workers.faults):
            warnings.append(f"a layout was passed over, because the planner failed unexpectedly: {fault}")
        return warnings

    def _failure(self) -> str:
        if self._workers.stop():
            return "the search was stopped before any layout had a verified plan"
        causes = [f"{self._name_of(model)}: {one.fault()}" for model, one in self._populations.items()]
        causes += [f"the planner failed unexpectedly: {fault}" for fault in self._workers.faults[:1]]
        fix = "widen the ranges in `layout.frames`, lower `layout.gap`, or search for longer"
        return f"no layout with a verified plan was found; {fix}. The nearest, for the {'; '.join(causes)}"

    def _plan(self, layouts: list[Layout], seconds: float | None) -> None:
        questions = [_planning(layout, seconds) for layout in layouts]
        self._keep_planned(layouts, self._workers.ask(questions, tick=self._tick))

    def _keep_planned(self, layouts: Sequence[Layout], answers: Sequence[Planned | None]) -> None:
        """A layout on which the planner has crashed is not tried again."""
        faults = self._workers.faults[self._known_faults :]
        self._known_faults += len(faults)
        for layout, planned in zip(layouts, answers, strict=True):
            if planned is None and faults:
                planned = Planned(inf, {}, f"the planner failed unexpectedly: {faults[-1]}")
            if planned is not None:
                self._populations[layout.model].planned[layout] = planned

    def _keep_ranked(self, answers: Sequence[Ranked | None]) -> None:
        for ranked in answers:
            if ranked is not None:
                self._populations[ranked.layout.model].add(ranked)

    def _verified(self) -> list[Layout]:
        return [layout for population in self._populations.values() for layout in population.verified()]

    def _cycle_time(self, layout: Layout) -> float:
        return self._populations[layout.model].planned[layout].cycle_time

    def _area(self, layout: Layout) -> float:
        return self._populations[layout.model].ranked[layout].area

    def _name_of(self, model: str | None) -> str:
        return model or self._drawing.cell.robot.name

    def _width(self) -> int:
        """How many times larger than usual a round is, so that it keeps all workers busy."""
        if self._iterations is not None:
            return 1
        return max(self._workers.slots // (2 * len(self._populations)), 1)

    def _plan_seconds(self) -> float | None:
        return None if self._time_limit is None else PLAN_SHARE * self._time_limit

    def _share(self) -> float:
        """How much of the rounds' budget is used. It leaves time for the plans that are under way."""
        share = 0.0 if self._iterations is None else self._round / self._iterations
        if self._time_limit is None:
            return share
        plans = [
            planned.cpu_seconds for one in self._populations.values() for planned in one.planned.values()
        ]
        seconds = monotonic() - self._began + median(plans or [0.0])
        return max(share, seconds / (ROUNDS_SHARE * self._time_limit))

    def _lateness(self) -> Callable[[], bool]:
        """What tells that a round which begins now must begin no more questions."""
        if self._time_limit is None:
            return lambda: False
        end = min(self._began + ROUNDS_SHARE * self._time_limit, monotonic() + ROUND_SHARE * self._time_limit)
        return lambda: monotonic() > end

    def _tick(self) -> None:
        if self._progress is not None:
            best = min(map(self._cycle_time, self._verified()), default=None)
            self._progress(Progress(self._stage, monotonic() - self._began, best))


def _planning(layout: Layout, seconds: float | None) -> Question:
    return partial(Evaluator.plan, layout=layout, seconds=seconds)


def _ranking(layouts: Sequence[Layout]) -> Question:
    return partial(Evaluator.rank_first, layouts=layouts)
