"""The lines of KRL for each instruction."""

from collections.abc import Sequence
from math import ceil, degrees

import numpy as np

from planners.export.industrial.loads import principal_load
from planners.export.industrial.self_checks import wrong_branch
from planners.export.industrial.statements import Statements
from planners.export.industrial.text import (
    failure_message,
    indented,
    input_name,
    number,
    output_name,
    users_number,
)
from planners.export.instructions import (
    IN_PLACE,
    ArcMove,
    AwaitInput,
    CallFunction,
    CheckStart,
    Failure,
    Instruction,
    JointMove,
    LineMove,
    Pin,
    Position,
    Repeat,
    UnlessOutput,
)
from planners.export.krl import syntax
from planners.export.krl.routines import routines
from planners.export.krl.syntax import axes, boolean, frame, if_block
from twin.arrays import Transform
from twin.errors import InputError
from twin.geometry.inertia import Inertia
from twin.geometry.transforms import invert, rotvec_from_rotation
from twin.job.constraints import ON_LINE

TIMER = 16  # the one that times a wait; every controller has at least so many
MAX_TIMEOUT = 2_000_000  # seconds; a timer counts milliseconds in 32 bits
LOWEST_SHARE = 0.01  # of an axis's rated speed, as a PTP takes whole percentages
MAX_LOWEST_SPEED = 0.2  # rad/s; that share is less on any arm
MAX_NUDGE = 0.005  # radians; so short a move may have that share, unless a zone allows less
MAX_TURN_ERROR = ON_LINE[1] / 2  # radians between the controller's way to turn the tool and the verified one
HALT = "twin_halt()"
NOT_IN_PHASE = "This controller has no higher motion profile, so a PTP may leave the verified path."
TOO_SLOW = "A joint move needs less than 1 percent of the speed of its axis, which a PTP cannot be given."
QUICK_CREEP = (
    "Warning: a PTP takes 1% of its axes' speeds or more, and that can be too fast for a zone at the start."
    " It applies to the first PTP, which corrects up to 0.057° in each axis. Start with that zone clear."
)
KEYWORDS = (
    "and|anin|anout|b_(and|exor|not|or)|bool|brake|c_(dis|ori|ptp|vel|spl)|case|cast_(from|to)|cclose|channel"
    "|char|confirm|const|continue|copen|cread|cwrite|decl|def|default|defdat|deffct|delay|digin|distance|do"
    "|else|end(dat|fct|for|if|loop|spline|switch|while)?|enum|exit|exor|ext|extfct|false|for|global|goto|halt"
    "|if|import|in|int|interrupt|is|loop|maximum|minimum|not|or|out|prio|public|real|repeat|resume|return"
    "|sec|signal|sread|step|struc|switch|swrite|then|to|trigger|true|until|wait|when|while|with"
    "|(e6)?(axis|pos)|frame"
)
# These move the arm, change how it moves or switch an output, and the verifier would not see it.
UNSEEN_INSTRUCTIONS = "s?(ptp|lin|circ)(_rel)?|spl|(ptp_)?spline|asyptp|bas|pulse|ir_stopm"


class KrlStatements(Statements):
    language = "KRL"
    max_name = syntax.MAX_NAME
    reserved = f"{KEYWORDS}|{UNSEEN_INSTRUCTIONS}"
    comment = staticmethod(syntax.comment)

    def routines(self) -> list[list[str]]:
        """Those that the lines call."""
        too_slow = Failure("Too slow", TOO_SLOW, self._off_on_error)
        return routines(self._fail(wrong_branch(self._off_on_error)), self._fail(too_slow))

    def creep_warnings(self, instructions: Sequence[Instruction]) -> list[str]:
        """For the move to the exact start, which a program can neither leave out nor slow any further."""
        rated_speeds = np.array([joint.speed for joint in self._arm.chain.joints])
        lowest_speeds = np.minimum(LOWEST_SHARE * rated_speeds, MAX_LOWEST_SPEED)
        for check in instructions:
            if isinstance(check, CheckStart) and check.zone_usages and lowest_speeds @ check.zone_usages > 1:
                return [QUICK_CREEP]
        return []

    def _sleep(self, seconds: float) -> list[str]:
        return [f"WAIT SEC {number(seconds)}"]

    def _output(self, pin: Pin, on: bool) -> list[str]:
        return [f"{output_name(pin)} = {boolean(on)}"]

    def _await(self, wait: AwaitInput, late: Failure) -> list[str]:
        has_come = f"({input_name(wait.pin)} == {boolean(wait.on)})"
        if wait.timeout is None:
            return [f"WAIT FOR {has_come}"]
        if wait.timeout > MAX_TIMEOUT:
            raise InputError(f"timeout: KRL's timers count {MAX_TIMEOUT:,} s; give no more", ["timeout"])
        return [
            f"$TIMER_STOP[{TIMER}] = TRUE",
            f"$TIMER[{TIMER}] = -{ceil(1000 * wait.timeout)}",
            f"$TIMER_STOP[{TIMER}] = FALSE",
            f"WAIT FOR {has_come} OR $TIMER_FLAG[{TIMER}]",
            f"$TIMER_STOP[{TIMER}] = TRUE",
            *if_block(f"$TIMER_FLAG[{TIMER}] AND NOT {has_come}", self._fail(late)),
        ]

    def _call(self, call: CallFunction, moved: Failure) -> list[str]:
        """Most modules begin by resetting the tool, the base and the load, so those are set again."""
        arguments = ", ".join(users_number(value, "arguments") for value in call.arguments)
        return [
            "twin_axes = $AXIS_ACT",
            "twin_pose = $TOOL",
            "twin_load = $LOAD",
            f"{call.function}({arguments})",
            "WAIT SEC 0",  # until any move of the function's has ended
            *self._fail_unless_in_place(moved),
            "twin_setup()",
            "$TOOL = twin_pose",
            "$LOAD = twin_load",
        ]

    def _set_tcp(self, flange_from_tcp: Transform) -> list[str]:
        return [f"$TOOL = {frame(flange_from_tcp)}"]

    def _set_payload(self, payload: Inertia) -> list[str]:
        load = principal_load(payload)
        return [
            f"$LOAD.M = {number(load.mass)}",
            f"$LOAD.CM = {frame(load.flange_from_axes)}",
            f"$LOAD.J = {{{syntax.fields('XYZ', load.moments, 6)}}}",
        ]

    def _joint_move(self, move: JointMove) -> list[str]:
        """Every axis is given the rates of the one that goes furthest, so that one sets the pace."""
        travels = np.abs(move.goal.joints - move.motion.joints[0])
        leading = int(travels.argmax())
        is_nudge = travels[leading] <= MAX_NUDGE
        rated_speed = self._arm.chain.joints[leading].speed
        allowed = move.zone_speed if is_nudge else move.speed
        if allowed < LOWEST_SHARE * rated_speed < np.inf:
            reason = f"A{leading + 1} must keep to {degrees(allowed):.2g}°/s, and a PTP takes 1% or more"
            raise self._refusal(reason, "allow more speed, or make it a line")
        if not is_nudge:
            lines = [_joint_rates(move.speed, move.acceleration, leading + 1)]
        else:
            lines = [_joint_rates(move.speed, move.acceleration)]
            if allowed < MAX_LOWEST_SPEED:
                # This call only checks the zone's speed against the controller's own figures.
                lines.insert(0, _joint_rates(allowed, move.acceleration, leading + 1))
        return [*lines, f"PTP {axes(move.goal.joints)}"]

    def _path_move(self, move: LineMove | ArcMove) -> list[str]:
        self._check_turn(move)
        goal = frame(move.goal.base_from_tcp)
        return [
            f"twin_path_rates({number(move.speed)}, {number(move.acceleration)})",
            f"CIRC {frame(move.base_from_via)}, {goal}" if isinstance(move, ArcMove) else f"LIN {goal}",
            f"twin_axes = {axes(move.goal.joints)}",
            "twin_branch(twin_axes)",
        ]

    def _check_turn(self, move: LineMove | ArcMove) -> None:
        """The controller swivels the tool's x and twists about it. With both, it leaves the shortest turn."""
        turn = rotvec_from_rotation(invert(self._start_of(move)) @ move.goal.base_from_tcp)
        twist = abs(turn[0])
        swivel = np.linalg.norm(turn[1:])
        error_halfway = twist * swivel / 8
        if error_halfway > MAX_TURN_ERROR:
            reason = (
                "the tool turns both about its x and across it, and the controller would do so another way"
            )
            raise self._refusal(reason, "divide the move at a stop, or turn the tool before it")

    def _repeat(self, repeat: Repeat, body: list[str]) -> list[str]:
        if repeat.times is not None:
            return [f"FOR twin_pass = 1 TO {users_number(repeat.times, 'repeat')}", *indented(body), "ENDFOR"]
        if repeat.condition is None:
            return ["LOOP", *indented(body), "ENDLOOP"]
        return ["REPEAT", *indented(body), f"UNTIL NOT {input_name(repeat.condition)}"]

    def _unless(self, unless: UnlessOutput, body: list[str]) -> list[str]:
        differences = [f"({output_name(pin)} <> {boolean(on)})" for pin, on in unless.wanted.items()]
        return if_block(" AND ".join(differences), body)

    def _fail(self, failure: Failure) -> list[str]:
        switching = [line for pin in failure.switches_off for line in self._output(pin, False)]
        return [*switching, *syntax.message(failure_message(failure)), HALT]

    def _check_arm(self, positions: Sequence[Position], failure: Failure) -> list[str]:
        not_in_phase = Failure("Wrong profile", NOT_IN_PHASE, failure.switches_off)
        lines = [
            *if_block("($ADAP_ACC == #NONE) OR ($OPT_MOVE == #NONE)", self._fail(not_in_phase)),
            *self.comment("Compare the kinematics. This moves nothing."),
            "twin_ok = TRUE",
        ]
        for position in positions:
            lines += [
                f"twin_axes = {axes(position.joints)}",
                f"twin_pose = {frame(position.base_from_tcp)}",
                "twin_ok = twin_ok AND twin_agrees(twin_axes, twin_pose)",
            ]
        return lines + if_block("NOT twin_ok", self._fail(failure))

    def _check_start(self, check: CheckStart) -> list[str]:
        """The creep, at the lowest rates, is also the complete PTP with which a program must begin."""
        start = axes(check.start.joints)
        return [
            f"twin_axes = {start}",
            *self._fail_unless_in_place(check.failure),
            "twin_joint_rates(0, 0, 0)",
            f"PTP {start}",
        ]

    def _halt(self) -> list[str]:
        return [HALT]

    def _fail_unless_in_place(self, failure: Failure) -> list[str]:
        return if_block(f"NOT twin_is_at(twin_axes, {number(degrees(IN_PLACE), 4)})", self._fail(failure))


def _joint_rates(speed: float, acceleration: float, checked_axis: int = 0) -> str:
    """The program fails if the speed is below the lowest share of the checked axis, counted from 1."""
    return f"twin_joint_rates({number(degrees(speed))}, {number(degrees(acceleration))}, {checked_axis})"
