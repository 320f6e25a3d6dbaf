"""What a program does before its first move: it makes sure that the cell is as the plan begins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from planners.export.instructions import (
    CheckArm,
    CheckStart,
    Comment,
    Fail,
    Failure,
    Instruction,
    Output,
    Pin,
    SetPayload,
    SetTcp,
    Sleep,
    UnlessOutput,
)
from planners.export.legs import ProgramLeg, zone_limit
from planners.export.targets import Target, position_at
from twin.collision.switching import switch_scene
from twin.description.cell import CellDescription
from twin.description.outputs import OutputSetting
from twin.description.signals import Signal
from twin.job.handling_outputs import levels_left, settings_at
from twin.job.job import Job, Switch
from twin.job.state import WorldState
from twin.job.steps import Attach
from twin.robot.arm import Arm
from twin.trajectory.joint_state import JointState

# Metres between the TCP of the controller's arm and that of the model, with all joints at zero. Two models
# differ there by 29 mm or more, and a real arm differs from its nominal model by up to about 5 mm.
SAME_MODEL = 0.015
SAME_CALIBRATION = 0.001
MAX_FLANGE_TURN = 0.01  # radians between a real flange and the nominal one


def opening_instructions(cell: CellDescription, job: Job, first: ProgramLeg) -> list[Instruction]:
    """The checks come first, so nothing moves or switches on unless the arm and its tool are as planned."""
    arm = first.start.arm
    signals = cell.signals or {}
    switches_off = off_on_error(signals)
    return [
        SetTcp(arm.flange_from_tcp),
        SetPayload(job.initial.payload(arm)),
        _check_arm(arm, switches_off),
        *_check_tools(cell, job, switches_off),
        _check_start(first.start, job.initial, switches_off),
        *_initial_outputs(first, signals),
    ]


def off_on_error(signals: Mapping[str, Signal]) -> tuple[Pin, ...]:
    """The outputs among some signals that a program switches off before it halts on an error."""
    return tuple(Pin(signal.bank, signal.pin) for signal in signals.values() if signal.off_on_error)


def _check_arm(arm: Arm, switches_off: tuple[Pin, ...]) -> CheckArm:
    """Another model has the same joints, and would pass every other check."""
    if arm.calibrated:
        tolerance = SAME_CALIBRATION
        fix = "Plan again with the calibration of this arm."
    else:
        tool_length = float(np.linalg.norm(arm.flange_from_tcp[:3, 3]))
        tolerance = SAME_MODEL + MAX_FLANGE_TURN * tool_length
        fix = "Plan again for this model."
    message = f"This is not the {arm.name} that the program was planned for. {fix}"
    at_zero = position_at(arm, np.zeros(len(arm.chain)))
    return CheckArm(at_zero, tolerance, Failure("Wrong arm", message, switches_off))


def _check_tools(cell: CellDescription, job: Job, switches_off: tuple[Pin, ...]) -> Iterator[Instruction]:
    """After a halt the tool may still grip. Letting go could drop a part, so that is left to the operator."""
    checks: list[tuple[dict[Pin, bool], str]] = []
    for stop in job.stops:
        state = stop.before
        is_in_hand = job.initial.carried and (state.tool, state.tcp) == (job.initial.tool, job.initial.tcp)
        if not isinstance(stop.handling, Attach) or is_in_hand:
            continue
        if stop.handling.part.is_tool:
            releasing = cell.robot.settings_for("unmount", stop.handling.part.name, None)
            problem = "All tools must start docked. Put any tool in its rack"
        else:
            holder = (None, None) if state.tool is None else (state.tool.name, state.tcp)
            releasing = cell.robot.settings_for("place", *holder) + cell.robot.settings_for("fasten", *holder)
            problem = "The tool must start open and empty. Take out any part"
        released = _left_by(releasing)
        gripping = _left_by(settings_at(cell, stop))
        when_open = {pin: not on for pin, on in gripping.items() if released.get(pin, on) != on}
        if when_open and (when_open, problem) not in checks:
            checks.append((when_open, problem))
    for when_open, problem in checks:
        pins = [f"{pin.bank} output {pin.number} {_in_words(on)}" for pin, on in when_open.items()]
        message = f"{problem}, switch {' and '.join(pins)}, and run again."
        yield UnlessOutput(when_open, [Fail(Failure("Wrong output", message, switches_off))])


def _left_by(settings: Sequence[OutputSetting]) -> dict[Pin, bool]:
    """Whether each output is left on."""
    return {Pin(level.bank, level.pin): level.on for level in levels_left(settings)}


def _check_start(start: Target, world: WorldState, switches_off: tuple[Pin, ...]) -> CheckStart:
    """Only the motion from the start is verified, so the program never drives there from afar."""
    degrees = ", ".join(f"{angle:z.2f}" for angle in np.degrees(start.joints[start.arm.own_joints]).round(2))
    message = f"The arm is not at the planned start. Move its joints to {degrees} degrees, and run again."
    failure = Failure("Wrong start", message, switches_off)
    return CheckStart(start.position(), failure, zone_usages=_zone_usages(start, world))


def _zone_usages(start: Target, world: WorldState) -> tuple[float, ...]:
    zones = zone_limit(start.arm, world)
    if zones is None:
        return ()
    velocities = np.eye(len(start.joints))[start.arm.own_joints]
    standing = JointState.at_rest(np.tile(start.joints, (len(velocities), 1)))
    usages = zones.measure(replace(standing, velocity=velocities))
    return tuple(usages.max(axis=1).tolist())


def _initial_outputs(first: ProgramLeg, signals: Mapping[str, Signal]) -> Iterator[Instruction]:
    """One after the other, each with its time. If a door would hit the arm, that is left to the operator."""
    for name, signal in signals.items():
        if signal.direction == "input":
            continue
        pin = Pin(signal.bank, signal.pin)
        on = name in first.start.stop.before.outputs
        body: list[Instruction]
        if _hits_the_arm(first, name, on):
            fix = "Move the arm clear to switch it."
            message = f"{name} must start {_in_words(on)}, and the arm is in its way. {fix}"
            # Even with `off_on_error`, this one stays as it is.
            others = tuple(other for other in off_on_error(signals) if other != pin)
            body = [Fail(Failure("Wrong output", message, others))]
        else:
            body = [Output(pin, on)]
            if signal.seconds > 0:
                body.append(Sleep(signal.seconds))
        yield Comment(f"{name} starts {_in_words(on)}")
        yield UnlessOutput({pin: on}, body)


def _hits_the_arm(first: ProgramLeg, signal: str, on: bool) -> bool:
    stop = first.start.stop
    switch = Switch(signal, on, 0.0, replace(stop.before, moving=signal))
    scene = switch_scene(first.scene.model, stop, switch)
    return scene is not None and not scene.is_state_valid(first.start.joints)[0]


def _in_words(on: bool) -> str:
    return "on" if on else "off"
