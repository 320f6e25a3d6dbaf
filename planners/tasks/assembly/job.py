"""An assembly as a job: a move for each node, and a part for each bolt."""

from __future__ import annotations

from dataclasses import replace
from math import inf, pi
from typing import TYPE_CHECKING

from planners.tasks.assembly.bolts import BoltShape
from planners.tasks.assembly.problem import AssemblyProblem
from planners.tasks.assembly.task import AssemblyTask
from twin.arrays import Array
from twin.description.shape import Cylinder, Shape
from twin.geometry.transforms import rotation_with_z, transform
from twin.job.goals import Goal, PoseGoal
from twin.job.job import Job, Stop
from twin.job.state import Part, RestingPart
from twin.job.steps import Attach, Detach, Move, Step

if TYPE_CHECKING:
    from twin.cell import Cell

_STEEL = 7850  # kg/m³
_COLOR = "#c8a951"


def fastener(task: AssemblyTask, size: str, name: str) -> Part:
    """A bolt of one size, in the TCP's frame. It has a shape only if its label or `sizes` gives one."""
    if (given := task.sizes.get(size)) is not None:
        cylinders, mass = [(given.diameter / 2, given.length)], given.mass
    elif (bolt := BoltShape.of(size)).length:
        cylinders = [(bolt.diameter / 2, bolt.length), (bolt.head_diameter / 2, bolt.head_height)]
        mass = None
    else:
        return Part(name, fastener=True)
    shapes = tuple(
        Shape(cylinder=Cylinder(radius=radius, length=length), xyz=(0, 0, length / 2), color=_COLOR)
        for radius, length in cylinders
    )
    solid = sum(_STEEL * pi * radius**2 * length for radius, length in cylinders)
    inside_tool = bool(task.pick and task.pick.inside_tool)
    return Part(name, shapes, solid if mass is None else mass, fastener=True, inside_tool=inside_tool)


def node_steps(problem: AssemblyProblem, cell: Cell) -> list[tuple[Step, ...]]:
    """For each node: the move to it, and then any actions there."""
    task, toolbox = problem.task, problem.toolbox
    start = Move(problem.label(0), Goal.at(task.start, cell.arm), tooling=toolbox.own)
    steps: list[tuple[Step, ...]] = [(start,)]
    world_from_base = cell.description.robot.base.matrix()[:3, :3]
    for node in range(1, problem.first_dock):
        hole, name = problem.hole(node), problem.label(node)
        # Spins count from the base's axes, so that a cell which is turned as a whole gets the same plan.
        rotation = world_from_base @ rotation_with_z(world_from_base.T @ -hole.world_axis)
        goal = PoseGoal(transform(hole.world_point, rotation), free_spin=True)
        move = Move.along_axis(name, goal, task.approach, (*hole.into, *(task.into or ())))
        move = replace(
            move, approach_speed=task.approach_speed or inf, tooling=toolbox.tooling_for(hole.size)
        )
        if node < problem.first_nut:
            pick = Attach(fastener(task, hole.size, name), seconds=task.dwell.pick)
            steps.append((move, *problem.around(pick, task.pick)))
        else:
            steps.append((move, *problem.around(Detach("fasten", seconds=task.dwell.fasten), task.fasten)))
    return steps + [(dock.move, *dock.actions) for dock in problem.docks.values()]


def node_moves(problem: AssemblyProblem, cell: Cell) -> list[Move]:
    return [step for steps in node_steps(problem, cell) for step in steps if isinstance(step, Move)]


def job_of(problem: AssemblyProblem, cell: Cell, visits: Array) -> Job:
    """The job that visits these nodes in order. The other bolts stay in the tray."""
    steps = node_steps(problem, cell)
    tray = [
        RestingPart(action.part, move.goal.world_from_tcp)
        for move, *actions in steps[1 : problem.first_nut]
        for action in actions
        if isinstance(move, Move) and isinstance(action, Attach)
    ]
    initial = problem.toolbox.state(problem.toolbox.own, tray)
    return Job(tuple(step for node in visits for step in steps[node]), initial)


def isolated_stops(problem: AssemblyProblem, cell: Cell) -> list[Stop]:
    """The stop at each node, without the other bolts, whose places depend on the order."""
    steps, stops = node_steps(problem, cell), []
    for node in problem.nodes_by_tool():
        move, *actions = steps[node]
        assert isinstance(move, Move)
        lying, carried = [], None
        if problem.first_nut <= node < problem.first_dock:
            carried = fastener(problem.task, problem.hole(node).size, f"the bolt for {move.name}")
        elif 0 < node < problem.first_nut:
            pick = next(one for one in actions if isinstance(one, Attach))
            lying.append(RestingPart(pick.part, move.goal.world_from_tcp))
        state = problem.toolbox.state(move.tooling, lying, carried)
        stops.append(Stop(move, tuple(one for one in actions if not isinstance(one, Move)), state))
    return stops
