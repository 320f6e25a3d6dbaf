"""The model of a controller: what it can do, and the motion that each of its moves causes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planners.export.knots import Knots
from twin.arrays import Array
from twin.robot.trapezoid import crossing_time, travelled
from twin.trajectory.trajectory import TICK, Trajectory

Path = Callable[[Array], Array]  # from shares (m) of the way to joint positions (m, n)

MIN_SAMPLE_STEPS = 16  # so that even the shortest move shows its ramps to the verifier
PEAK_OVER_MEAN = 2  # the most for the speed of a move whose two ramps are each symmetric, however gentle


class SplinePlayer(ABC):
    """How a controller follows quintic pieces.

    Attributes:
        step: the seconds of one control cycle.
        lag: the seconds by which the arm is behind the pieces.
        caveat: what the head of a program with splines says of them.
    """

    step: float
    lag: float
    caveat: str

    @abstractmethod
    def as_written(self, knots: Knots, slowing: float) -> Knots:
        """The knots as a program holds them: rounded, and slower by at least the factor `slowing`."""

    @abstractmethod
    def play(self, knots: Knots, delay: float = 0.0) -> Trajectory:
        """The motion, sampled at each cycle, if the pieces begin `delay` seconds after a cycle does."""


@dataclass(frozen=True)
class Controller:
    """What the choice of moves needs to know. By default, it has only moves with an exact stop.

    Args:
        description: the arm and its controller, as the head of a program names them.
        move_names: its words for a joint move, a line and an arc.
        decimals: to how many a joint position, a speed or an acceleration is printed, in SI units.
        corrects_poses: whether a program can have it solve a pose, so that the real arm gets there.
        knows_time: whether the maker publishes its speed profile. If not, a cycle time is an estimate.
        spline_player: None if it has no splines. A leg that needs one is then refused, with the reason.
        times_joint_moves: whether a joint move is given its duration, so that its top speed is unknown.
    """

    description: str
    move_names: tuple[str, str, str] = ("joint moves", "lines", "arcs")
    decimals: int = 7
    corrects_poses: bool = False
    knows_time: bool = False
    spline_player: SplinePlayer | None = None
    times_joint_moves: bool = False


def trapezoid_motion(path: Path, length: float, acceleration: float, speed: float) -> Trajectory:
    """The motion of a joint move, a line or an arc: up to its speed, and down to rest.

    Args:
        path: the way that it takes.
        length: of that way, in radians of the leading joint or in metres.
        acceleration: on both ramps, in that unit per s².
        speed: the top speed, in that unit per second.
    """
    duration = crossing_time(length, 0.0, 0.0, speed, acceleration)
    steps = max(int(duration / TICK) + 1, MIN_SAMPLE_STEPS)
    time = np.linspace(0, duration, steps + 1)
    shares = travelled(time, length, speed, acceleration) / length
    return Trajectory(time=time, joints=path(shares))
