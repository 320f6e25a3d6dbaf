"""What a program does, in no controller's language. A printer turns these into text.

Values are in metres, radians and seconds, and poses are in the frame of the arm's base. Every move begins and
ends at rest. Any text may come from a user, so a printer must keep it inside its comments and strings.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from planners.export.knots import Knots
from twin.arrays import Array, JointArray, Transform
from twin.description.outputs import Bank
from twin.geometry.inertia import Inertia
from twin.robot.arm import Arm
from twin.trajectory.trajectory import Trajectory

IN_PLACE = 0.001  # radians by which each joint may differ from where a check expects it


class Pin(NamedTuple):
    """A digital input or output of the controller."""

    bank: Bank
    number: int


class Anchor(NamedTuple):
    """A pose as a `shift` (3) from wherever some `joints` take the real arm's TCP."""

    joints: JointArray
    shift: Array


@dataclass(frozen=True, eq=False)
class Position:
    """Where a move goes. The last two fields are set only for a controller that `corrects_poses`.

    Args:
        joints: as planned.
        base_from_tcp: the pose that they give the model's TCP.
        is_solved: whether the controller finds its own joints for the pose. A program must halt unless each
            is within `MOST_CORRECTION` of the planned one.
        anchor: what the pose is to be reckoned from instead, if the joints of its stop are to be kept.
    """

    joints: JointArray
    base_from_tcp: Transform
    is_solved: bool = False
    anchor: Anchor | None = None


@dataclass(frozen=True)
class Failure:
    """How a program halts on an error: it switches off some outputs, and then tells the operator."""

    title: str
    message: str
    switches_off: tuple[Pin, ...]


class Instruction:
    """The base of all instructions."""


@dataclass(frozen=True)
class Comment(Instruction):
    text: str


@dataclass(frozen=True)
class Sleep(Instruction):
    seconds: float


@dataclass(frozen=True)
class Output(Instruction):
    """Switches a digital output, and takes no time."""

    pin: Pin
    on: bool


@dataclass(frozen=True)
class AwaitInput(Instruction):
    """Waits until an input is `on`, or off. After its `timeout`, if any, it fails with the `message`."""

    pin: Pin
    on: bool
    timeout: float | None
    message: str


@dataclass(frozen=True)
class CallFunction(Instruction):
    """Calls a function of the controller's, and fails with the `message` if that has moved the arm."""

    function: str
    arguments: tuple[float, ...]
    message: str


@dataclass(frozen=True, eq=False)
class SetTcp(Instruction):
    flange_from_tcp: Transform


@dataclass(frozen=True, eq=False)
class SetPayload(Instruction):
    """`payload` is the tool with what it carries, in the flange's frame."""

    payload: Inertia


@dataclass(frozen=True, eq=False)
class Move(Instruction):
    """The base of the moves. `motion` is what the controller's model predicts, and what is verified."""

    goal: Position
    motion: Trajectory


@dataclass(frozen=True, eq=False)
class JointMove(Move):
    """Straight in joint space. The `acceleration` and the top `speed` are of the joint that goes furthest.

    For a controller whose profile is unknown, `zone_speed` is the most that the zones allow that joint.
    """

    acceleration: float
    speed: float
    zone_speed: float = inf


@dataclass(frozen=True, eq=False)
class LineMove(Move):
    """The TCP goes straight and turns evenly. The `acceleration` and the top `speed` are the TCP's."""

    acceleration: float
    speed: float


@dataclass(frozen=True, eq=False)
class ArcMove(Move):
    """As a `LineMove`, but on the arc that has the pose `base_from_via` half way."""

    acceleration: float
    speed: float
    base_from_via: Transform


@dataclass(frozen=True, eq=False)
class SplineMove(Move):
    """Follows quintic pieces in joint space.

    Args:
        knots: the ends of the pieces, rounded as they are to be printed.
        at_knots: what to do in passing, by the index of the knot.
        passes: the times in its `motion` at which it passes stops.
        fade: the times between which a correction for the real arm changes from the start's to the goal's.
        cycles: the `motion` at each control cycle. That itself has no more samples than a plan.
        delay: the seconds by which the first knot comes after the beginning of a cycle.
    """

    knots: Knots
    at_knots: Mapping[int, Sequence[Instruction]]
    passes: tuple[float, ...]
    fade: tuple[float, float]
    cycles: Trajectory
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class Group(Instruction):
    """The instructions of one leg. A printer may write a group that recurs as a function."""

    body: Sequence[Instruction]


@dataclass(frozen=True, eq=False)
class Repeat(Instruction):
    """Runs its `body` so many `times`; or once, and again while an input is on; or else for ever.

    Args:
        condition: that input.
        condition_name: what the scenario calls it.
        takes_time: whether the body does. If not, the controller may need to be given some.
    """

    body: Sequence[Instruction]
    times: int | None
    condition: Pin | None
    condition_name: str | None
    takes_time: bool


@dataclass(frozen=True, eq=False)
class UnlessOutput(Instruction):
    """Runs its `body` unless one of some outputs is as `wanted`: on or off, by pin."""

    wanted: Mapping[Pin, bool]
    body: Sequence[Instruction]


@dataclass(frozen=True)
class Fail(Instruction):
    failure: Failure


@dataclass(frozen=True, eq=False)
class CheckArm(Instruction):
    """Fails unless the controller's own kinematics put the TCP within `tolerance` metres of a position's."""

    position: Position
    tolerance: float
    failure: Failure


@dataclass(frozen=True, eq=False)
class CheckStart(Instruction):
    """Fails unless the joints are `IN_PLACE` at the start, as planned or as solved. Then `creeps` to it.

    `zone_usages` holds, for each joint, the share of a zone's speed that it uses there at 1 rad/s. The sum
    for several joints is enough, whichever way each turns.
    """

    start: Position
    failure: Failure
    creeps: bool = True
    zone_usages: tuple[float, ...] = ()

    def creep_speed(self, usual: float) -> float:
        """The rad/s that all joints may have at once: the `usual` ones, or less in a slow zone."""
        return usual / max(usual * sum(self.zone_usages), 1.0)


class Halt(Instruction):
    """Ends the program, even if another has called it."""


@dataclass(frozen=True, eq=False)
class Listing:
    """A whole program, for a printer.

    Args:
        name: the scenario's.
        arm: the arm that runs it.
        notes: the comments for its head.
        instructions: in order.
        off_on_error: the outputs to switch off when an instruction with no `Failure` of its own fails.
    """

    name: str
    arm: Arm
    notes: Sequence[str]
    instructions: Sequence[Instruction]
    off_on_error: tuple[Pin, ...]


def flattened(instructions: Sequence[Instruction]) -> Iterator[Instruction]:
    """Each instruction, followed by those inside it."""
    for instruction in instructions:
        yield instruction
        if isinstance(instruction, Group | Repeat | UnlessOutput):
            yield from flattened(instruction.body)
        elif isinstance(instruction, SplineMove):
            for in_passing in instruction.at_knots.values():
                yield from flattened(in_passing)
