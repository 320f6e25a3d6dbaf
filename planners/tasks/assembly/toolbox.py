"""An assembly's tools in the terms of a job: what each size needs, and the stops at the docks."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from planners.tasks.assembly.task import AssemblyTask
from planners.tasks.assembly.tools import Change, ToolChoice
from twin.job.changer import ChangeableTool, changeable_tools
from twin.job.goals import PoseGoal
from twin.job.state import Part, RestingPart, WorldState
from twin.job.steps import DEFAULT_APPROACH, Action, Move, Tooling, actions_of, offsets_of

if TYPE_CHECKING:
    from twin.cell import Cell

# Arms and bounds are kept for each tool, so planning and verifying must have the same ones.
_known_tools: WeakKeyDictionary[Cell, dict[str, ChangeableTool]] = WeakKeyDictionary()


class DockStop(NamedTuple):
    """The `move` to a dock, and the `actions` that take a tool from it or put one back."""

    move: Move
    actions: tuple[Action, ...]

    @property
    def seconds(self) -> float:
        """How long the arm rests there."""
        return sum(action.seconds for action in self.actions)


class Toolbox:
    """The tools of one task.

    `own` is the tooling at the start, or None if the robot leaves no choice. `used` names the changer's
    tools that the task needs, and `stops` holds for each of them its mounting and then its unmounting.

    Args:
        task: one that was checked against the cell.
        cell: the arm and its docks, if there is one.
    """

    def __init__(self, task: AssemblyTask, cell: Cell | None) -> None:
        self.own: Tooling | None = None
        self.used = task.changed_tools
        self.stops: list[DockStop] = []
        self._choices = task.tools or {}
        self._tools: dict[str, ChangeableTool] = {}
        if cell is None or not task.tools:
            return
        if cell not in _known_tools:
            _known_tools[cell] = changeable_tools(cell.description, cell.arm.tool)
        self._tools = _known_tools[cell]
        self.own = Tooling(cell.arm.tool, cell.arm.tool.default_tcp)
        mount, unmount = _with_defaults(task.mount or Change(), task.unmount or Change())
        for name in self.used:
            self.stops.append(_dock_stop(self._tools[name], mount, cell, mounts=True))
            self.stops.append(_dock_stop(self._tools[name], unmount, cell, mounts=False))

    def choice_for(self, size: str) -> ToolChoice:
        """What takes a bolt. A size that no nut has stays in the tray, so any tool will do for it.

        Args:
            size: the bolt's label.
        """
        first = next(iter(self._choices.values()), ToolChoice())
        return self._choices.get(size, first)

    def tooling_for(self, size: str) -> Tooling | None:
        """That of the moves to a bolt and to its nut.

        Args:
            size: their label.
        """
        if self.own is None:
            return None
        choice = self.choice_for(size)
        tool = self.own.tool if choice.tool is None else self._tools[choice.tool].mounted
        return Tooling(tool, choice.tcp or tool.default_tcp)

    def state(
        self, tooling: Tooling | None, bolts: Sequence[RestingPart] = (), carried: Part | None = None
    ) -> WorldState:
        """The state of the world during a move. Each tool that is not on the flange is in its dock.

        Args:
            tooling: the move's.
            bolts: those that lie in the tray or in their nuts.
            carried: the bolt that is held, if any.
        """
        if tooling is None:
            return WorldState(carried, tuple(bolts))
        docked = [
            tool.docked
            for tool in self._tools.values()
            if tool.mounted is not tooling.tool and tool.docked.part is not tooling.docking
        ]
        return WorldState(tooling.docking or carried, (*bolts, *docked), tool=tooling.tool, tcp=tooling.tcp)


def _with_defaults(mount: Change, unmount: Change) -> tuple[Change, Change]:
    """A tool is put back by the way that it came out, unless the task says otherwise."""
    approach = DEFAULT_APPROACH if mount.approach is None else mount.approach
    retreat = approach if mount.retreat is None else mount.retreat
    mount = mount.model_copy(update={"approach": approach, "retreat": retreat})
    retraced = {"approach": retreat, "retreat": approach}
    retraced |= {key: getattr(mount, key) for key in ("approach_speed", "dwell", "into")}
    missing = {key: value for key, value in retraced.items() if getattr(unmount, key) is None}
    return mount, unmount.model_copy(update=missing)


def _dock_stop(tool: ChangeableTool, change: Change, cell: Cell, mounts: bool) -> DockStop:
    assert change.approach is not None and change.retreat is not None
    name = tool.docked.part.name
    seconds = change.dwell or 0.0
    handling = tool.mount(seconds) if mounts else tool.unmount(seconds)
    goal = PoseGoal(tool.docked.world_from_part)
    world_from_frame = cell.description.dock_frame(name)
    move = Move(
        f"{handling.verb} {name}",
        goal,
        approach=offsets_of(change.approach, goal, world_from_frame),
        retreat=offsets_of(change.retreat, goal, world_from_frame),
        into=change.into or (),
        approach_speed=change.approach_speed or inf,
        tooling=tool.fetching if mounts else tool.returning,
    )
    signals = cell.description.signals
    return DockStop(move, (*actions_of(change.do, signals), handling, *actions_of(change.then, signals)))
