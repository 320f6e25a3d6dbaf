"""The lines of URScript for each instruction."""

from collections import Counter
from collections.abc import Sequence
from math import floor

import numpy as np

from planners.export.instructions import (
    IN_PLACE,
    ArcMove,
    AwaitInput,
    CallFunction,
    CheckArm,
    CheckStart,
    Comment,
    Fail,
    Failure,
    Group,
    Halt,
    Instruction,
    JointMove,
    LineMove,
    Output,
    Position,
    Repeat,
    SetPayload,
    SetTcp,
    Sleep,
    SplineMove,
    UnlessOutput,
    flattened,
)
from planners.export.urscript.errors import error_lines
from planners.export.urscript.routines import HERE, correction_guard
from planners.export.urscript.syntax import (
    STATE_DECIMALS,
    TIME_DECIMALS,
    block,
    comment,
    number,
    pose,
    read_output,
    set_output,
    string,
    vector,
)
from twin.description.calls import check_call
from twin.errors import InputError
from twin.geometry.inertia import Inertia
from twin.geometry.transforms import transform
from twin.robot.ur.arm import URArm

MIN_FUNCTION_LINES = 3  # A shorter leg is written out each time.
ARGUMENT_DECIMALS = 12
TOLERANCE_DECIMALS = 4
CREEP_ACCELERATION = 0.1  # rad/s², for the last thousandth of a radian to the start
CREEP_SPEED = 0.01  # rad/s, likewise
TENSOR_ENTRIES = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])  # the rows and columns of xx, yy, zz, xy, xz and yz


class Statements:
    """Prints the `instructions` of one program for an `arm`. A leg that recurs becomes a function."""

    def __init__(self, arm: URArm, instructions: Sequence[Instruction]) -> None:
        self._arm = arm
        groups = [one for one in flattened(instructions) if isinstance(one, Group)]
        self._bodies = {group: tuple(self.lines(group.body)) for group in groups}
        counts = Counter(self._bodies.values())
        reused = [body for body, count in counts.items() if count > 1 and len(body) >= MIN_FUNCTION_LINES]
        self._function_names = {body: f"leg_{index}" for index, body in enumerate(reused, 1)}

    def functions(self) -> list[str]:
        """The definitions of the legs that recur."""
        lines = []
        for body, name in self._function_names.items():
            lines += block(f"def {name}()", body)
        return lines

    def lines(self, instructions: Sequence[Instruction]) -> list[str]:
        """The lines of some of the program's instructions."""
        return [line for instruction in instructions for line in self._lines_of(instruction)]

    def _lines_of(self, instruction: Instruction) -> Sequence[str]:
        match instruction:
            case Comment(text):
                return [comment(text)]
            case Sleep(seconds):
                return [f"sleep({number(seconds)})"]
            case Output(pin, on):
                return [set_output(pin, on)]
            case AwaitInput(pin, on, timeout, message):
                return [
                    f"wait_{pin.bank}_input({pin.number}, {on}, {number(timeout or 0)}, {string(message)})"
                ]
            case CallFunction():
                return _call(instruction)
            case SetTcp(flange_from_tcp):
                return [f"set_tcp({pose(flange_from_tcp)})"]
            case SetPayload(payload):
                return [self._set_payload(payload)]
            case JointMove():
                return _movej(instruction)
            case LineMove(goal):
                return [f"movel({_pose_of(goal)}, {_rates(instruction)})"]
            case ArcMove(goal):
                return [f"movec({pose(instruction.base_from_via)}, {_pose_of(goal)}, {_rates(instruction)})"]
            case SplineMove():
                return self._spline(instruction)
            case Group():
                return self._group(instruction)
            case Repeat():
                return self._repeat(instruction)
            case UnlessOutput(wanted, body):
                differs = " and ".join(f"{read_output(pin)} != {on}" for pin, on in wanted.items())
                return block(f"if {differs}", self.lines(body))
            case Fail(failure):
                return _fail(failure)
            case CheckArm():
                return _check_arm(instruction)
            case CheckStart():
                return _check_start(instruction)
            case Halt():
                return ["halt"]
        raise TypeError(f"URScript has no lines for {type(instruction).__name__}")

    def _set_payload(self, payload: Inertia) -> str:
        """An e-Series also takes the inertia, about the centre of mass and in the flange's axes."""
        load = f"{number(payload.mass)}, {vector(payload.center)}"
        if self._arm.table.series == "CB3":
            return f"set_payload({load})"
        return f"set_target_payload({load}, {vector(payload.tensor[TENSOR_ENTRIES])})"

    def _spline(self, move: SplineMove) -> list[str]:
        knots = move.knots
        q, _, qdd = map(vector, knots.states[0], STATE_DECIMALS)
        last = vector(knots.states[-1, 0])
        since, until = (number(floor(time * 1000) / 1000) for time in move.fade)
        lines = self.lines(move.at_knots.get(0, ()))
        lines.append(f"spline_begin({q}, {qdd}, {last}, {_joints_of(move.goal)}, {since}, {until})")
        if move.delay:
            lines.append(f"global knot_clock = knot_clock - {number(move.delay, TIME_DECIMALS)}")
        for knot, seconds in enumerate(np.diff(knots.time), 1):
            state = ", ".join(map(vector, knots.states[knot], STATE_DECIMALS))
            lines.append(f"spline({number(seconds, TIME_DECIMALS)}, {state})")
            lines += self.lines(move.at_knots.get(knot, ()))
        return [*lines, "spline_end()"]

    def _group(self, group: Group) -> Sequence[str]:
        body = self._bodies[group]
        if body in self._function_names:
            return [f"{self._function_names[body]}()"]
        return body

    def _repeat(self, repeat: Repeat) -> list[str]:
        body = self.lines(repeat.body)
        if not repeat.takes_time:
            body.append("sync()")
        if repeat.times is not None:
            body.append("global passes = passes + 1")
            return ["global passes = 0", *block(f"while passes < {repeat.times}", body)]
        if repeat.condition is None:
            return block("while True", body)
        body.append(comment(f"Again while {repeat.condition_name} is on"))
        body.append(f"global again = get_{repeat.condition.bank}_digital_in({repeat.condition.number})")
        return ["global again = True", *block("while again", body)]


def _pose_of(position: Position) -> str:
    if position.anchor is None:
        return pose(position.base_from_tcp)
    shift = pose(transform(position.anchor.shift))
    return f"pose_add(get_forward_kin({vector(position.anchor.joints)}), {shift})"


def _joints_of(position: Position) -> str:
    if not position.is_solved:
        return vector(position.joints)
    return f"get_inverse_kin({_pose_of(position)}, qnear={vector(position.joints)})"


def _rates(move: JointMove | LineMove | ArcMove) -> str:
    return f"a={number(move.acceleration)}, v={number(move.speed)}, r=0"


def _movej(move: JointMove) -> list[str]:
    """Joints that the controller finds are checked first: at a limit, they may be a full turn away."""
    if not move.goal.is_solved:
        return [f"movej({vector(move.goal.joints)}, {_rates(move)})"]
    return [
        f"global rest_q = {_joints_of(move.goal)}",
        correction_guard("rest_q", vector(move.goal.joints)),
        f"movej(rest_q, {_rates(move)})",
    ]


def _call(call: CallFunction) -> list[str]:
    try:
        check_call(call.function)  # A task kind may make calls that no scenario has named.
    except ValueError as error:
        raise InputError(str(error), ["call"]) from None
    # A whole number may be a pin or an index, and must then have no point.
    arguments = [number(value, ARGUMENT_DECIMALS).removesuffix(".0") for value in call.arguments]
    return [
        f"global rest_q = {HERE}",
        f"{call.function}({', '.join(arguments)})",
        f"require_near({HERE}, rest_q, {number(IN_PLACE)}, {string(call.message)})",
    ]


def _fail(failure: Failure) -> list[str]:
    return error_lines(failure.switches_off, string(failure.message), failure.title)


def _check_arm(check: CheckArm) -> list[str]:
    own_pose = f"get_forward_kin({vector(check.position.joints)})"
    distance = f"point_dist({own_pose}, {pose(check.position.base_from_tcp)})"
    return block(f"if {distance} > {number(check.tolerance, TOLERANCE_DECIMALS)}", _fail(check.failure))


def _check_start(check: CheckStart) -> list[str]:
    lines = [f"global start_q = {vector(check.start.joints)}"]
    starts = ["start_q"]
    if check.start.is_solved:
        lines.append(f"global start_goal = {_joints_of(check.start)}")
        lines.append(correction_guard("start_goal", "start_q"))
        starts.append("start_goal")
    is_off = [f"norm(actual_q[joint_index] - {start}[joint_index]) > {number(IN_PLACE)}" for start in starts]
    halt = block(f"if {' and '.join(is_off)}", _fail(check.failure))
    rates = f"a={number(CREEP_ACCELERATION)}, v={number(check.creep_speed(CREEP_SPEED))}, r=0"
    return [
        *lines,
        "global actual_q = get_actual_joint_positions()",
        "global joint_index = 0",
        *block("while joint_index < 6", [*halt, "global joint_index = joint_index + 1"]),
        *([f"movej({starts[-1]}, {rates})"] if check.creeps else []),
    ]
