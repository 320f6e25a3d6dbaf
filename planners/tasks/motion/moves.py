"""The moves to a motion's stops."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planners.tasks.motion.patterns import Unrolled, mistake
from planners.tasks.motion.stops import Via
from planners.tasks.motion.tooling import Equipment
from twin.arrays import Points
from twin.description.cell import CellDescription
from twin.geometry.transforms import move_points, transform
from twin.job.goals import Goal, JointGoal, PoseGoal
from twin.job.paths import Arc, Line, path_between
from twin.job.steps import DEFAULT_APPROACH, FREE_SPIN, Move, Touch, offsets_of
from twin.robot.arm import Arm

NO_ARC = 1e-4  # metres within which three points count as in line, or two as one
MIN_CHORD = 0.001  # metres between the ends of an arc that is no full circle
SAME_POSE = 1e-4  # in any entry of two transforms
HALF_WAY_BLEND = 2e-4  # metres; the halves of a circle join within the tolerance of an arc
NO_OFFSETS = np.empty((0, 3))


def moves_of(
    stops: Sequence[Unrolled], equipment: Sequence[Equipment], repeats: bool, arm: Arm, cell: CellDescription
) -> list[list[Move]]:
    """For each stop the moves that lead to it: one, or the two halves of a full circle. Raises InputError.

    Args:
        stops: all of a task's.
        equipment: that of each.
        repeats: whether the job does.
        arm: the cell's.
        cell: it gives the frames of the docks.
    """
    moves = [_move(via, own, arm, cell) for (via, _), own in zip(stops, equipment, strict=True)]
    moves[-1] = replace(moves[-1], retreat=NO_OFFSETS)
    moves[0] = replace(moves[0], approach=NO_OFFSETS)
    if repeats:
        moves[0], moves[-1] = _closed(moves[0], moves[-1], arm)
    for index, following in enumerate(moves[1:]):
        if moves[index].blend and following.is_cartesian:
            moves[index] = replace(moves[index], onward_touch=following.touch)
    found = [[moves[0]]]
    for left, move, (via, field) in zip(moves, moves[1:], stops[1:], strict=False):
        if via.back_through is None:
            _check_arc(left, move, field)
            found.append([move])
        else:
            found.append(_circle(left, move, via, field))
    return found


def _equipped(arm: Arm, move: Move | Equipment) -> Arm:
    return arm if move.tooling is None else arm.with_tool(move.tooling.tool, move.tooling.tcp)


def _move(via: Via, equipment: Equipment, arm: Arm, cell: CellDescription) -> Move:
    world_from_frame = via.world_from_frame
    if equipment.changed is None:
        goal = Goal.at(via, _equipped(arm, equipment))
    else:
        docked = equipment.changed.docked
        goal = PoseGoal(docked.world_from_part)
        if via.frame is None:
            world_from_frame = cell.dock_frame(docked.part.name)

    offsets = partial(offsets_of, goal=goal, world_from_frame=world_from_frame)
    handles = bool(via.pick or via.place or via.changes_tool)
    approach = offsets(DEFAULT_APPROACH * handles if via.approach is None else via.approach)
    return Move(
        via.name or "",
        goal,
        approach,
        approach if via.retreat is None else offsets(via.retreat),
        via.into,
        via.approach_speed or np.inf,
        via.move or "free",
        None if via.through is None else move_points(world_from_frame, np.array(via.through)),
        via.speed or np.inf,
        via.blend or 0.0,
        FREE_SPIN if via.spin == "free" else via.spin or None,
        equipment.tooling,
        None if via.touch is None else Touch(via.touch.solids, via.touch.depth),
    )


def _closed(start: Move, end: Move, arm: Arm) -> tuple[Move, Move]:
    """The two ends of a job that repeats, with one goal."""
    given, other = (end, start) if end.goal.joints is not None else (start, end)
    if given.goal.joints is not None:
        usage = other.goal.miss(_equipped(arm, other), given.goal.joints[None])[0]
    else:
        usage = np.abs(given.pose_for(other) - other.goal.world_from_tcp).max() / SAME_POSE
    if usage > 1:
        raise mistake("task.goal", "a job that repeats must end where it began; give the goal as the start")

    def goal_for(move: Move) -> Goal:
        if move.tooling == given.tooling:
            return given.goal
        goal = replace(given.goal, world_from_tcp=given.pose_for(move))
        return (
            replace(goal, gearing=_equipped(arm, move).spin_gearing) if isinstance(goal, JointGoal) else goal
        )

    return replace(start, goal=goal_for(start)), replace(end, goal=goal_for(end), spin=None)


def _check_arc(left: Move, move: Move, field: str) -> None:
    if move.through is None:
        return
    line = path_between(left, replace(move, through=None))
    if line.length < MIN_CHORD:
        fix = "for a full circle add a later point as `back_through`, or make it of two arcs"
        raise mistake(f"{field}.move", f"the arc ends where it begins; {fix}")
    if _are_in_line(line.start[:3, 3], move.through, line.end[:3, 3]):
        fix = "give a point beside that line, or use `move: linear`"
        raise mistake(f"{field}.through", f"it is in line with the arc's two ends; {fix}")


def _circle(left: Move, move: Move, via: Via, field: str) -> list[Move]:
    """Two arcs, which join half way round with no halt. A controller has no move for a full circle either."""
    assert move.through is not None
    chord = path_between(left, replace(move, through=None))
    if chord.length >= MIN_CHORD:
        problem = f"the circle begins {chord.length * 1000:.1f} mm from where it ends"
        raise mistake(f"{field}.back_through", f"{problem}; give it the place of the stop before")
    later = move_points(via.world_from_frame, np.array(via.back_through))
    if _are_in_line(chord.start[:3, 3], move.through, later):
        problem = "it is in line with `through` and the circle's start"
        raise mistake(f"{field}.back_through", f"{problem}; give another point of the circle")
    arc = Arc(chord.start, transform(later), move.through)
    quarter, half, three_quarters = arc.points(np.array([0.5, 1.0, 1.5]) * np.pi / arc.bend)
    turned_half_way = Line(chord.start, chord.end).poses(np.array([0.5]))[0, :3, :3]
    first = replace(
        move,
        name=f"{move.name}, half way",
        goal=PoseGoal(transform(half, turned_half_way)),
        approach=NO_OFFSETS,
        retreat=NO_OFFSETS,
        through=quarter,
        blend=HALF_WAY_BLEND,
        onward_touch=None,
    )
    return [first, replace(move, through=three_quarters)]


def _are_in_line(start: Points, middle: Points, end: Points) -> bool:
    return bool(np.linalg.norm(np.cross(middle - start, end - start)) <= NO_ARC * np.linalg.norm(end - start))
