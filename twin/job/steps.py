"""The steps of a job: a move to a goal, and the actions that are done at rest there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from twin.arrays import Array, Points, Transform
from twin.description.movable import Movable
from twin.description.signals import ActionDescription, Signal
from twin.geometry.polyline import total_length
from twin.geometry.transforms import invert
from twin.job.goals import Goal
from twin.job.state import Part, RestingPart, WorldState
from twin.robot.tool import Tool

FREE_SPIN = 0.0
DEFAULT_APPROACH = 0.04  # metres, where a part or a tool is picked up or put down


@dataclass(frozen=True)
class Tooling:
    """The `tool` on the flange during a move, and the name of the `tcp` that the move is for.

    On the way into its dock, a changer's tool is no part of `tool`. It is carried, as the part `docking`.
    """

    tool: Tool
    tcp: str
    docking: Part | None = None

    @property
    def flange_from_tcp(self) -> Transform:
        return self.tool.tcps[self.tcp]

    def applied(self, state: WorldState) -> WorldState:
        """The state on the way, from that in which the stop before is left."""
        if state.tool is self.tool and state.tcp == self.tcp and self.docking in (None, state.carried):
            return state
        if state.carried and state.carried.is_tool:
            state = replace(state, carried=None)
        if state.tool is not self.tool:
            state = state.with_tool(self.tool)
        state = state.with_tcp(self.tcp)
        return state if self.docking is None else replace(state, carried=self.docking)


@dataclass(frozen=True)
class Touch:
    """The tool may be `depth` metres deep in the solids of these names."""

    solids: tuple[str, ...]
    depth: float


@dataclass(frozen=True, eq=False)
class Move:
    """Takes the arm to a goal, and to rest there unless it has a `blend`. Everything is in the world.

    The tool comes in from the end of `approach` and leaves by `retreat`. Each is a list (k, 3) of offsets
    from the goal, the nearest first, joined by straight lines; k may be 0. `into` names the solids that the
    carried part is meant to be inside of at the goal.

    From the last retreat to this approach the TCP takes a `path` at up to `speed` m/s; an arc passes the
    point `through`. The tool may be turned about its z by any multiple of `spin`, or at will by `FREE_SPIN`.

    `tooling` says which TCP all this is for; by default that of the move before. `touch` holds on a line or
    an arc, and on the approach and the retreat. In a blend, the next move's `onward_touch` holds too.
    """

    name: str
    goal: Goal
    approach: Points = field(default_factory=lambda: np.empty((0, 3)))
    retreat: Points = field(default_factory=lambda: np.empty((0, 3)))
    into: tuple[str, ...] = ()
    approach_speed: float = np.inf
    path: Literal["free", "linear", "circular"] = "free"
    through: Array | None = None
    speed: float = np.inf
    blend: float = 0.0
    spin: float | None = None
    tooling: Tooling | None = None
    touch: Touch | None = None
    onward_touch: Touch | None = None

    @classmethod
    def along_axis(cls, name: str, goal: Goal, length: float, into: tuple[str, ...] = ()) -> "Move":
        """A move with an approach and a retreat of `length` metres along the tool's z."""
        offsets = axial_offsets(goal, length)
        return cls(name, goal, offsets, offsets, into)

    @property
    def is_cartesian(self) -> bool:
        """Whether the TCP follows a line or an arc to get here."""
        return self.path != "free"

    @property
    def key(self) -> tuple:
        """A key that is the same for all moves with one goal and the same approach and retreat."""
        arrays = self.goal.world_from_tcp, self.goal.joints, self.approach, self.retreat
        rules = self.approach_speed, self.tooling, self.touch, self.onward_touch
        return *(None if one is None else one.tobytes() for one in arrays), *rules

    def pose_for(self, other: "Move") -> Transform:
        """The world pose of another move's TCP, when the arm is at this one's goal."""
        if self.tooling is None or other.tooling is None or self.tooling == other.tooling:
            return self.goal.world_from_tcp
        world_from_flange = self.goal.world_from_tcp @ invert(self.tooling.flange_from_tcp)
        return world_from_flange @ other.tooling.flange_from_tcp

    def turned(self, angle: float) -> "Move":
        """This move with the tool turned about its z, in radians, and no spin left to choose."""
        return replace(self, goal=self.goal.turned(angle), spin=None)


def axial_offsets(goal: Goal, length: float) -> Points:
    """The offsets of an approach or a retreat of `length` metres along the tool's z."""
    if length <= 0:
        return np.empty((0, 3))
    return -length * goal.world_from_tcp[None, :3, 2]


def offsets_of(given: float | Sequence[Sequence[float]], goal: Goal, world_from_frame: Transform) -> Points:
    """The offsets in the world of an approach or a retreat, as a scenario gives it.

    Args:
        given: metres along the tool's z, or offsets in a frame.
        goal: that of the stop.
        world_from_frame: the pose of that frame.
    """
    if isinstance(given, Sequence):
        return np.reshape(given, (-1, 3)) @ world_from_frame[:3, :3].T
    return axial_offsets(goal, given)


def offsets_length(offsets: Points) -> float:
    """The metres that the TCP covers on an approach or a retreat."""
    return total_length(np.vstack([np.zeros(3), offsets]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Action:
    """Something that is done while the arm rests, and takes so many `seconds`."""

    seconds: float = 0.0

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        """The state once it is done, with the TCP at a pose."""
        return state


class Dwell(Action):
    """The arm waits."""


@dataclass(frozen=True, eq=False)
class SetOutput(Action):
    """Switches one of the cell's outputs. Its `seconds` are for what that drives."""

    signal: str
    on: bool

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        return state.with_output(self.signal, self.on)


@dataclass(frozen=True, eq=False)
class Wait(Action):
    """Waits until one of the cell's inputs is `on`, or off. A program halts after `timeout` seconds.

    Its `seconds` are only what the plan expects.
    """

    signal: str
    on: bool = True
    timeout: float | None = None


@dataclass(frozen=True, eq=False)
class Call(Action):
    """Calls a function of the controller's. Its `seconds` are only what the plan expects."""

    function: str
    arguments: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Attach(Action):
    """The TCP in use takes a part. The resting part of that name goes with it, and those that it `replaces`.

    The tool is turned on the part by `spin` radians, which the part's shapes already allow for.
    """

    part: Part
    replaces: tuple[str, ...] = ()
    spin: float = 0.0
    verb = "pick"

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        return replace(state, carried=self.part, resting=state.without(self.part.name, *self.replaces))


class Mount(Attach):
    """The flange takes a changer's tool from its dock. Until the retreat ends, that counts as its part."""

    verb = "mount"


@dataclass(frozen=True, eq=False)
class Detach(Action):
    """The TCP in use leaves its part. It rests there under its own name, unless it `becomes` another.

    A part that `leaves` is gone once the retreat ends. `rests_on` names the obstacle that it is put on,
    which is its `carrier` if it moves.
    """

    verb: str = "place"  # or "fasten", or "unmount"
    becomes: RestingPart | None = None
    leaves: bool = False
    rests_on: str | None = None
    carrier: Movable | None = None

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        if state.carried is None:
            return state
        is_displaced = self.carrier is not None and self.carrier.signal in state.signals
        lying = RestingPart(state.carried, world_from_tcp, self.rests_on, self.carrier, is_displaced)
        placed = self.becomes or lying
        return replace(state, carried=None, resting=(*state.resting, placed))


@dataclass(frozen=True, eq=False)
class Appear(Action):
    """A part comes into the cell by other means than the arm."""

    item: RestingPart

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        return replace(state, resting=(*state.without(self.item.part.name), self.item))


@dataclass(frozen=True, eq=False)
class Vanish(Action):
    """The resting part of this name leaves the cell by other means than the arm."""

    name: str

    def applied(self, state: WorldState, world_from_tcp: Transform) -> WorldState:
        return replace(state, resting=state.without(self.name))


Step = Move | Action


def actions_of(
    given: Sequence[ActionDescription] | None, signals: Mapping[str, Signal] | None
) -> list[Action]:
    """A scenario's `do` or `then`, whose signals are known."""

    def action_of(one: ActionDescription) -> Action:
        if one.wait is not None:
            return Wait(one.wait, one.until != "off", one.timeout, seconds=one.takes or 0.0)
        if one.call is not None:
            return Call(one.call, one.arguments or (), seconds=one.takes or 0.0)
        name = one.set or one.reset or ""
        return SetOutput(name, one.set is not None, seconds=(signals or {})[name].seconds)

    return [action_of(one) for one in given or ()]
