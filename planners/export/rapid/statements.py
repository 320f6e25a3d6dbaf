"""The lines of RAPID for each instruction."""

from collections.abc import Sequence
from math import ceil, degrees

from planners.export.controller import PEAK_OVER_MEAN
from planners.export.industrial.loads import principal_load
from planners.export.industrial.self_checks import wrong_branch
from planners.export.industrial.statements import Statements
from planners.export.industrial.text import (
    MILLIMETRES,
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
    JointMove,
    LineMove,
    Listing,
    Pin,
    Position,
    Repeat,
    UnlessOutput,
)
from planners.export.rapid import syntax
from planners.export.rapid.routines import TOOL, routines
from planners.export.rapid.syntax import if_block, joint_target, own_name, pose_fields, pose_target
from twin.arrays import JointArray, Transform
from twin.geometry.inertia import Inertia

TIME_STEP = 1e-4  # seconds, to which a move's duration is rounded up
CREEP_SPEED = 0.01  # rad/s at most, for the last thousandth of a radian to the start
MIN_PATH_ACCELERATION = 0.1  # m/s²; PathAccLim takes no less
MIN_BEND = 4.0  # degrees of an arc; seen from its start, its two other points must be a degree apart
MAX_BEND = 240.0  # degrees of an arc that one MoveC takes
OTHER_SPEEDS = "500, 5000, 1000"  # of the tool's turn and of external axes, so high that they never bind
KEYWORDS = (
    "alias|and|backward|case|connect|const|default|div|do|else|elseif|end(for|func|if|module|proc|record"
    "|test|trap|while)|error|exit|false|for|from|func|goto|if|inout|local|mod|module|nostepin|not|noview|or"
    "|pers|proc|raise|readonly|record|retry|return|step|sysmodule|task|test|then|to|trap|true|trynext|undo"
    "|var|viewonly|while|with|xor|main"
)
# These move the arm, change how it moves, switch an output or take time, and the verifier would not see it.
UNSEEN_INSTRUCTIONS = (
    "move(absj|extj|pnp|[jlc](do|ao|go|sync)?)|(search|trigg)[jlc]|set|reset|(set|pulse|invert)[dag]o"
    "|wait(time|until|d[io]|rob)|(acc|vel)set|(path|world)acclim|speedrefresh|soft(act|deact)|gripload"
    "|conf[jl]|singarea|(pdisp|eoffs)(on|off|set)|(start|stop)move|clearpath|stop|break|exitcycle"
)


class RapidStatements(Statements):
    language = "RAPID"
    max_name = syntax.MAX_NAME
    reserved = f"{KEYWORDS}|{UNSEEN_INSTRUCTIONS}"
    comment = staticmethod(syntax.comment)

    def __init__(self, listing: Listing) -> None:
        super().__init__(listing)
        self._job = listing.name

    def setup(self) -> list[str]:
        """Undoes whatever another routine has set that would change the path."""
        return [f"{own_name('setup', self._job)};"]

    def routines(self) -> list[list[str]]:
        """Those that the lines call."""
        return routines(self._job, self._fail(wrong_branch(self._off_on_error)))

    def _sleep(self, seconds: float) -> list[str]:
        return [f"WaitTime {number(seconds)};"]

    def _output(self, pin: Pin, on: bool) -> list[str]:
        return [f"SetDO {output_name(pin)}, {on:d};"]

    def _await(self, wait: AwaitInput, late: Failure) -> list[str]:
        waiting = f"WaitDI {input_name(wait.pin)}, {wait.on:d}"
        if wait.timeout is None:
            return [f"{waiting};"]
        timeout = users_number(wait.timeout, "timeout")
        return [
            f"{waiting} \\MaxTime:={timeout} \\TimeFlag:=twin_late;",
            *if_block("twin_late", self._fail(late)),
        ]

    def _call(self, call: CallFunction, moved: Failure) -> list[str]:
        arguments = ", ".join(users_number(value, "arguments") for value in call.arguments)
        return [
            "WaitRob \\ZeroSpeed;",
            "twin_joints := CJointT();",
            f"{call.function} {arguments}".rstrip() + ";",
            "WaitRob \\ZeroSpeed;",
            *self._fail_unless_in_place(moved),
            *self.setup(),
        ]

    def _set_tcp(self, flange_from_tcp: Transform) -> list[str]:
        return [f"twin_tool.tframe := [{pose_fields(flange_from_tcp)}];"]

    def _set_payload(self, payload: Inertia) -> list[str]:
        load = principal_load(payload)
        moments = ", ".join(map(number, load.moments))
        return [f"twin_tool.tload := [{number(load.mass)}, {pose_fields(load.flange_from_axes)}, {moments}];"]

    def _joint_move(self, move: JointMove) -> list[str]:
        """RAPID has no speed for a joint, so the move is given its time."""
        seconds = TIME_STEP * ceil(move.motion.duration / TIME_STEP)
        return _timed_move(move.goal.joints, seconds)

    def _path_move(self, move: LineMove | ArcMove) -> list[str]:
        if move.acceleration < MIN_PATH_ACCELERATION:
            reason = (
                f"it needs {move.acceleration:g} m/s², and PathAccLim takes {MIN_PATH_ACCELERATION:g} or more"
            )
            raise self._refusal(reason, "keep further from a singularity, or allow more acceleration")
        goal = pose_target(move.goal.base_from_tcp, move.goal.joints)
        if isinstance(move, ArcMove):
            self._check_bend(move)
            halfway = move.motion.at(move.motion.duration / 2)
            moving = f"MoveC {pose_target(move.base_from_via, halfway)}, {goal}"
        else:
            moving = f"MoveL {goal}"
        acceleration = number(move.acceleration)
        return [
            f"PathAccLim TRUE \\AccMax:={acceleration}, TRUE \\DecelMax:={acceleration};",
            f"{moving}, [{number(MILLIMETRES * move.speed)}, {OTHER_SPEEDS}], fine, {TOOL};",
            "PathAccLim FALSE, FALSE;",
            f"{own_name('branch', self._job)} {joint_target(move.goal.joints)};",
        ]

    def _check_bend(self, arc: ArcMove) -> None:
        bend = self._bend_of(arc)
        if not MIN_BEND <= bend <= MAX_BEND:
            reason = f"the arc covers {bend:.1f}°, and MoveC takes {MIN_BEND:g}° to {MAX_BEND:g}°"
            raise self._refusal(reason, "make it a line" if bend < MIN_BEND else "divide it at a stop")

    def _repeat(self, repeat: Repeat, body: list[str]) -> list[str]:
        if repeat.times is not None:
            return [
                f"FOR twin_pass FROM 1 TO {users_number(repeat.times, 'repeat')} DO",
                *indented(body),
                "ENDFOR",
            ]
        if repeat.condition is None:
            return ["WHILE TRUE DO", *indented(body), "ENDWHILE"]
        asking = f"twin_again := DInput({input_name(repeat.condition)}) = 1;"
        return ["twin_again := TRUE;", "WHILE twin_again DO", *indented([*body, asking]), "ENDWHILE"]

    def _unless(self, unless: UnlessOutput, body: list[str]) -> list[str]:
        differences = [f"DOutput({output_name(pin)}) <> {on:d}" for pin, on in unless.wanted.items()]
        return if_block(" AND ".join(differences), body)

    def _fail(self, failure: Failure) -> list[str]:
        """After `Stop`, an operator could go on with the next line. After `EXIT`, nobody can."""
        switching = [line for pin in failure.switches_off for line in self._output(pin, False)]
        return [*switching, *syntax.message(failure_message(failure)), "EXIT;"]

    def _check_arm(self, positions: Sequence[Position], failure: Failure) -> list[str]:
        lines = [*self.comment("Compare the kinematics. This moves nothing."), "twin_ok := TRUE;"]
        for position in positions:
            wanted = pose_target(position.base_from_tcp, position.joints)
            lines += [
                f"twin_joints := {joint_target(position.joints)};",
                f"twin_ok := twin_ok AND {own_name('agrees', self._job)}(twin_joints, {wanted});",
            ]
        return lines + if_block("NOT twin_ok", self._fail(failure))

    def _check_start(self, check: CheckStart) -> list[str]:
        seconds = PEAK_OVER_MEAN * IN_PLACE / check.creep_speed(CREEP_SPEED)
        return [
            f"twin_joints := {joint_target(check.start.joints)};",
            *self._fail_unless_in_place(check.failure),
            "PathAccLim FALSE, FALSE;",
            *_timed_move(check.start.joints, seconds),
        ]

    def _halt(self) -> list[str]:
        """`main` has the final EXIT, so that the job's own routine can be called."""
        return []

    def _fail_unless_in_place(self, failure: Failure) -> list[str]:
        is_in_place = f"{own_name('is_at', self._job)}(twin_joints, {number(degrees(IN_PLACE), 4)})"
        return if_block(f"NOT {is_in_place}", self._fail(failure))


def _timed_move(joints: JointArray, seconds: float) -> list[str]:
    """The time replaces the speed, which must be given all the same."""
    return [f"MoveAbsJ {joint_target(joints)}, v100 \\T:={number(seconds)}, fine, {TOOL};"]
