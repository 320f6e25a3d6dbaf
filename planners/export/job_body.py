"""Strings a job's stops and legs together: as instructions, and as the motion that those cause."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from planners.export.instructions import (
    Comment,
    Group,
    Instruction,
    Move,
    Pin,
    Repeat,
    SetTcp,
    Sleep,
    SplineMove,
)
from planners.export.legs import ProgramLeg
from planners.export.stop_actions import StopActions
from twin.description.signals import Signal
from twin.job.job import Job, Loop
from twin.job.steps import Wait
from twin.trajectory.trajectory import Trajectory

ON_TIME = 0.001  # seconds by which a leg may be quicker than planned


@dataclass(frozen=True)
class JobBody:
    """What a program does after its opening.

    Args:
        instructions: in order.
        motion: of one pass through the job.
        cycles: the same, but with a sample at each control cycle of a spline.
        arrivals: the seconds at which that reaches each stop.
        rows: those of the motion at which each leg begins, and its last.
    """

    instructions: list[Instruction]
    motion: Trajectory
    cycles: Trajectory
    arrivals: tuple[float, ...]
    rows: tuple[int, ...]


def job_body(
    job: Job,
    signals: Mapping[str, Signal],
    stops: Sequence[StopActions],
    legs: Sequence[ProgramLeg],
    ways: Sequence[Sequence[Instruction]],
) -> JobBody:
    """Puts the parts of a job in order.

    Args:
        job: the stops, and the loop if there is one.
        signals: the cell's, by name.
        stops: what is done at each stop.
        legs: one from each halt.
        ways: the instructions that were chosen for each leg.
    """
    # With no handshake, a plan may count on the time that a leg takes, for a machine to finish.
    keeps_pace = not any(isinstance(step, Wait) for step in job.steps)
    timeline = _Timeline(Trajectory.standing(legs[0].start.joints))
    sections: list[list[Instruction]] = []  # two for each leg: what is done at its first stop, and its travel
    tcps = [leg.start.arm.flange_from_tcp for leg in legs]
    for number, (leg, way) in enumerate(zip(legs, ways, strict=True)):
        moves = [instruction for instruction in way if isinstance(instruction, Move)]
        travel: list[Instruction] = []
        # The opening sets the first leg's, and a loop comes back to it from the last.
        if (number or job.loop) and not np.array_equal(tcps[number], tcps[number - 1]):
            travel.append(SetTcp(tcps[number]))
        rest = stops[leg.first].seconds
        early = leg.seconds - rest - sum(move.motion.duration for move in moves)
        if keeps_pace and early > ON_TIME:
            travel += [Comment("Keep to the planned pace"), Sleep(early)]
            rest += early
        if way:
            heading = f"To {leg.goal.stop.name}" if leg.goal else "Withdraw"
            travel += [Comment(heading), Group(way)]
        sections += [stops[leg.first].instructions, travel]
        timeline.add_leg(leg, rest, moves)
    if job.loop is not None:
        looped = _sections_in(job.loop, legs)
        takes_time = timeline.arrivals[job.loop.last] > timeline.arrivals[job.loop.first]
        repeat = _repeat(job.loop, signals, list(chain(*sections[looped])), takes_time)
        sections[looped] = [[repeat]]
    instructions = list(chain(*sections))
    rows = (*timeline.rows, timeline.row)
    motion = Trajectory.joined(timeline.parts)
    cycles = Trajectory.joined(timeline.cycles)
    return JobBody(instructions, motion, cycles, tuple(timeline.arrivals), rows)


def repeats_for_ever(job: Job) -> bool:
    """Whether a job has a loop that nothing ends."""
    return job.loop is not None and job.loop.times is None and job.loop.condition is None


def _sections_in(loop: Loop, legs: Sequence[ProgramLeg]) -> slice:
    halts = [leg.first for leg in legs]
    first = 2 * halts.index(loop.first)
    end = 2 * halts.index(loop.last)
    if loop.last == halts[-1]:  # What is done at the job's last stop is in the loop too.
        end += 1
    return slice(first, end)


def _repeat(loop: Loop, signals: Mapping[str, Signal], body: list[Instruction], takes_time: bool) -> Repeat:
    condition = None
    if loop.condition is not None:
        signal = signals[loop.condition]
        condition = Pin(signal.bank, signal.pin)
    return Repeat(body, loop.times, condition, loop.condition, takes_time)


class _Timeline:
    """The motion so far, with the `arrivals` at its stops and the `rows` at which its legs begin."""

    def __init__(self, start: Trajectory) -> None:
        self.parts = [start]
        self.cycles = [start]
        self.arrivals: list[float] = []
        self.rows: list[int] = []
        self.now = 0.0
        self.row = 0

    def add_leg(self, leg: ProgramLeg, rest: float, moves: Sequence[Move]) -> None:
        self.arrivals.append(self.now)
        self.rows.append(self.row)
        if rest > 0:
            self._add(Trajectory.standing(self.parts[-1].joints[-1], rest))
        if not moves:  # Any stops that the leg passes are where the arm stands.
            self.arrivals += [self.now] * len(leg.visits[1:-1])
        for move in moves:
            if isinstance(move, SplineMove):
                self.arrivals += [self.now + seconds for seconds in move.passes]
                self._add(move.motion, move.cycles)
            else:
                self._add(move.motion)

    def _add(self, motion: Trajectory, cycles: Trajectory | None = None) -> None:
        self.parts.append(motion)
        self.cycles.append(motion if cycles is None else cycles)
        self.now += motion.duration
        self.row += len(motion.time) - 1
