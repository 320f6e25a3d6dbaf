"""The `assembly` task as a scenario gives it."""

from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planners.kind import Into, Task, check_into
from planners.tasks.assembly.bolts import metric_size
from planners.tasks.assembly.drilled import check_insertions, or_holes_of
from planners.tasks.assembly.holes import MOST_HOLES, Fastener, Hole, Label, Nut
from planners.tasks.assembly.tools import Change, ToolChoices, check_change, check_choices
from twin.description.cell import CellDescription
from twin.description.fields import Gap, Model, Seconds, at_most
from twin.description.limits import LinearSpeed
from twin.description.pose import Target
from twin.description.signals import Acting
from twin.errors import suggest
from twin.io.table import from_csv
from twin.job.steps import DEFAULT_APPROACH

_MOST_IN_A_CELL = 500


class Dwells(Model):
    pick: Annotated[Seconds, Field(le=600)] = Field(default=0.0, description="The seconds at each bolt.")
    fasten: Annotated[Seconds, Field(le=600)] = Field(default=0.0, description="The seconds at each nut.")


class Picking(Acting):
    inside_tool: bool | None = Field(
        default=None, description="A bolt is meant to overlap the tool, as in a socket drawn as one solid."
    )


_COUNT = Field(min_length=1, max_length=MOST_HOLES)
_VECTORS = {"xyz": ("x", "y", "z"), "axis": ("i", "j", "k")}


class AssemblyTask(Task):
    """Put a bolt of the right size into every nut. There may be spare bolts."""

    kind: Literal["assembly"]
    start: Target = Field(description="The TCP's `xyz`. With a cell, give `joints` or a full pose.")
    return_to_start: bool = Field(
        default=False,
        description="The arm ends in the start's configuration. Otherwise it ends after the last retreat.",
    )
    minimize: Literal["distance", "cycle_time"] | None = Field(
        default=None,
        description="By default `cycle_time` with a cell. `distance` is along straight lines from stop to"
        " stop.",
    )
    approach: Annotated[Gap, at_most(2)] = Field(
        default=DEFAULT_APPROACH,
        description="The straight way in and out along a hole's axis. It must lift the bolt out of its hole.",
    )
    approach_speed: LinearSpeed | None = Field(
        default=None, description="The TCP's top speed on the approach and retreat."
    )
    dwell: Dwells = Field(default=Dwells(), description="The seconds at rest at each bolt and each nut.")
    into: Into | None = Field(default=None, description="Obstacles that any bolt may enter, at any hole.")
    pick: Picking | None = Field(default=None, description="The actions at every bolt.")
    fasten: Acting | None = Field(default=None, description="The actions at every nut.")
    bolts: Annotated[tuple[Hole, ...], _COUNT, from_csv(_VECTORS, lists=("into",)), or_holes_of(Hole)] = (
        Field(
            description="A list, the path of a table, or holes of a STEP file. Spare bolts stay in the tray."
        )
    )
    nuts: Annotated[
        tuple[Nut, ...], _COUNT, from_csv(_VECTORS, lists=("after", "into")), or_holes_of(Nut)
    ] = Field(description="The holes that take a bolt, given as `bolts` are. With a cell there may be 500.")
    sizes: dict[Label, Fastener] = Field(
        default_factory=dict,
        max_length=MOST_HOLES,
        description="The shape and the mass of the bolts with a size's label.",
    )
    tools: ToolChoices | None = Field(default=None, description="The tool or the TCP for each size of bolt.")
    mount: Change | None = Field(default=None, description="How a tool is taken from its dock.")
    unmount: Change | None = Field(default=None, description="How it is put back. By default in reverse.")

    @property
    def changed_tools(self) -> list[str]:
        """The names of the changer's tools that it uses."""
        return list(dict.fromkeys(choice.tool for choice in (self.tools or {}).values() if choice.tool))

    @model_validator(mode="after")
    def _can_be_ordered(self) -> Self:
        after = {nut.name: nut.after for nut in self.nuts}
        for index, nut in enumerate(self.nuts):
            if unknown := [name for name in nut.after if name not in after]:
                raise ValueError(
                    f"nuts[{index}].after: '{unknown[0]}' is no nut; {suggest(unknown[0], after)}"
                )
        try:
            TopologicalSorter(after).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            where = f"nuts[{list(after).index(circle[0])}].after"
            raise ValueError(
                f"{where}: the order is circular: {' after '.join(circle)}; remove one"
            ) from None
        return self

    @model_validator(mode="after")
    def _sizes_are_used(self) -> Self:
        used = dict.fromkeys(bolt.size for bolt in self.bolts)
        for label, fastener in self.sizes.items():
            if label not in used:
                raise ValueError(f"sizes: no bolt is of size '{label}'; {suggest(label, used)}")
            diameter, length = metric_size(label) or (0, 0)
            if fastener.diameter * 1000 < diameter - 1e-6 or fastener.length * 1000 < length - 1e-6:
                raise ValueError(f"sizes: {label} is at least {diameter:g} by {length:g} mm; give no less")
        return self

    def check_against(self, cell: CellDescription | None) -> None:
        self._check_tools(cell)
        if cell is None and self.start.joints is not None:
            raise ValueError("task.start: joints need a cell with a robot; add one, or give the TCP's xyz")
        for key, holes in (("bolts", self.bolts), ("nuts", self.nuts)):
            for index, hole in enumerate(holes if cell else ()):
                check_into(hole.into, cell, f"task.{key}[{index}]")
        check_into(self.into or (), cell, "task")
        for key, holes in (("bolts", self.bolts), ("nuts", self.nuts)):
            check_insertions(holes, f"task.{key}", self.sizes, self.approach, cell.obstacles if cell else ())
        for key, acting in (("pick", self.pick), ("fasten", self.fasten)):
            if acting is not None:
                _check_actions(acting, cell, f"task.{key}")
        if cell is not None and len(self.nuts) > _MOST_IN_A_CELL:
            raise ValueError(f"task.nuts: a job with a cell takes up to {_MOST_IN_A_CELL} nuts; split it")
        if cell is None and self.minimize == "cycle_time":
            raise ValueError("task.minimize: cycle_time needs a cell with a robot; add one, or use distance")

    def _check_tools(self, cell: CellDescription | None) -> None:
        check_choices(self.tools, list(dict.fromkeys(nut.size for nut in self.nuts)), cell)
        for field, change in (("task.mount", self.mount), ("task.unmount", self.unmount)):
            if change is not None:
                check_change(change, self.changed_tools, cell, field)
                check_into(change.into or (), cell, field)
                _check_actions(change, cell, field)
        tools = (cell.robot.tools if cell else None) or {}
        for bolt in self.bolts:
            if f"bolt {bolt.name}" in tools:
                raise ValueError(f"cell.robot.tools: 'bolt {bolt.name}' also names a bolt; rename the tool")


def _check_actions(acting: Acting, cell: CellDescription | None, field: str) -> None:
    """A leg is planned once for any order, so doors and fingers must be in the same position on all legs."""
    if cell is None:
        raise ValueError(f"{field}: actions need a cell with a robot; add one, or leave them out")
    acting.check_signals(cell.signals, field)
    last = {name: bool(one.set) for one in acting.actions if (name := one.set or one.reset)}
    for name in sorted(name for name in cell.moving_signals if last.get(name)):
        raise ValueError(f"{field}: '{name}' moves a shape, and is left on; reset it before the arm leaves")
