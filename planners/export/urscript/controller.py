"""The model of a UR's controller."""

from math import ceil

import numpy as np

from planners.export.controller import Controller, SplinePlayer
from planners.export.knots import Knots
from planners.export.urscript.syntax import DECIMALS, STATE_DECIMALS, TIME_DECIMALS, rounded
from twin.arrays import Array, JointPath
from twin.robot.ur.arm import URArm
from twin.trajectory.trajectory import Trajectory

STEP_TIMES = {"CB3": 0.008, "e-Series": 0.002}  # seconds
SHORT_OF_A_STEP = 1e-5  # seconds by which a spline ends early, so that rounding adds no step


def controller_of(arm: URArm) -> Controller:
    """What the controller of a UR can do."""
    series = arm.table.series
    if series != "CB3":
        series += ", software 5.10 or later"  # for `set_target_payload`
    return Controller(
        description=f"{arm.table.model} ({series})",
        move_names=("movej", "movel", "movec"),
        decimals=DECIMALS,
        corrects_poses=True,
        knows_time=True,
        spline_player=SpeedjPlayer(step_time(arm)),
    )


def step_time(arm: URArm) -> float:
    """The seconds of one cycle of the arm's controller."""
    return STEP_TIMES[arm.table.series]


class SpeedjPlayer(SplinePlayer):
    """What a program's spline routines do: they send one `speedj` in each cycle of `step` seconds."""

    caveat = (
        "Splines are untested under the speed slider or after a pause. They halt if the arm falls behind."
    )

    def __init__(self, step: float) -> None:
        self.step = step
        self.lag = step / 2

    def as_written(self, knots: Knots, slowing: float) -> Knots:
        steps = ceil((slowing * knots.duration + SHORT_OF_A_STEP) / self.step)
        slowed = knots.slowed((steps * self.step - SHORT_OF_A_STEP) / knots.duration)
        states = [rounded(slowed.states[:, order], decimals) for order, decimals in enumerate(STATE_DECIMALS)]
        return Knots(rounded(slowed.time, TIME_DECIMALS), np.stack(states, axis=1))

    def play(self, knots: Knots, delay: float = 0.0) -> Trajectory:
        steps = ceil((knots.duration + delay) / self.step) + 1  # The last one brings the speeds to zero.
        times = np.arange(steps + 1) * self.step - delay
        sent = knots.at(times.clip(0, knots.duration))
        return speedj_motion(sent[0], np.diff(sent, axis=0) / self.step, self.step)


def speedj_motion(start: Array, speeds: JointPath, step: float) -> Trajectory:
    """The motion of one `speedj` after another, from rest.

    Each has the `a` that reaches its speeds in just its time, so the arm lags their sum by half a step.

    Args:
        start: (6), the joints at first.
        speeds: (k, 6), in rad/s.
        step: the seconds of each.
    """
    before = np.pad(speeds[:-1], ((1, 0), (0, 0)))
    travelled = np.cumsum((speeds + before) / 2 * step, axis=0)
    joints = start + np.pad(travelled, ((1, 0), (0, 0)))
    return Trajectory(time=np.arange(len(joints)) * step, joints=joints)
