"""Divides a plan's motion at its halts."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planners.export.curve import moving_steps
from planners.export.targets import Target
from twin.cell import Cell
from twin.collision.scene import PlanningScene
from twin.job.job import Job
from twin.job.state import WorldState
from twin.job.tilt import Tilt
from twin.limits.limit import Limit
from twin.limits.registry import limits_of
from twin.limits.zone_speed import ZoneSpeed
from twin.robot.arm import Arm
from twin.trajectory.route import Route
from twin.trajectory.trajectory import Trajectory
from twin.verification.motion import visit_path
from twin.verification.visits import Visit, VisitedPath

KEPT_MARGIN = 0.5  # the share of a limit's margin that a program keeps. The rest is its room to deviate.


@dataclass(frozen=True, eq=False)
class ProgramLeg:
    """The plan from one halt to the next, or the last stop's retreat alone.

    Args:
        first: the index of the stop at which it begins.
        visits: those of its stops, with fractional rows of the whole plan.
        start: where it begins, for the TCP of the stop at which it ends. All of the leg is written for that.
        goal: where it ends, or None for the last retreat.
        motion: from rest to rest. It has a single sample if the arm stays where it is.
        row: the plan's row at which that motion begins.
        seconds: what the plan takes from arrival to arrival.
        scene: that in which the travel between retreat and approach begins.
        tilt: the constraint on the carried part, if any.
    """

    first: int
    visits: Sequence[Visit]
    start: Target
    goal: Target | None
    motion: Trajectory
    row: int
    seconds: float
    scene: PlanningScene
    tilt: Tilt | None

    @property
    def last(self) -> int:
        """The index of the stop at which it ends."""
        return self.first + len(self.visits) - 1

    @property
    def world(self) -> WorldState:
        """What the arm carries, and with which TCP."""
        return self.start.stop.after if self.goal is None else self.goal.stop.before

    @property
    def travel(self) -> tuple[float, float]:
        """The times at which its retreat ends and its approach begins."""
        since = self.time_at(self.visits[0].exit)
        until = self.time_at(self.visits[-1].enter)
        return since, max(since, until)

    def time_at(self, row: float) -> float:
        """The time in its own motion at a fractional row of the plan."""
        return float(self.motion.time_at(row - self.row))


def legs_of(
    cell: Cell, job: Job, trajectory: Trajectory, route: Route, corrects_poses: bool
) -> list[ProgramLeg]:
    """A leg from each halt of a verified plan. `corrects_poses` is as the controller says."""
    visited = visit_path(cell, job, trajectory, route)
    halts = [index for index, stop in enumerate(job.stops) if not stop.move.blend]
    rows = [round(visited.visits[index].arrive) for index in halts]
    rows[-1] = min(rows[-1], trajectory.index_at(route.arrivals[-1]))
    targets = [
        Target(
            job.stops[index].before.equip(cell.arm), job.stops[index], trajectory.joints[row], corrects_poses
        )
        for index, row in zip(halts, rows, strict=True)
    ]
    rows.append(len(trajectory.time) - 1)
    tilts = job.leg_tilts()
    legs = []
    for number, first in enumerate(halts):
        is_last = first == halts[-1]
        last = first if is_last else halts[number + 1]
        arrives, ends = rows[number : number + 2]
        row, motion = without_rests(trajectory, arrives, ends)
        leg = ProgramLeg(
            first=first,
            visits=visited.visits[first : last + 1],
            start=replace(targets[number], arm=targets[number if is_last else number + 1].arm),
            goal=None if is_last else targets[number + 1],
            motion=motion,
            row=row,
            seconds=float(trajectory.time[ends] - trajectory.time[arrives]),
            scene=_scene_after(visited, visited.visits[first].exit),
            tilt=tilts.get(first + 1),
        )
        legs.append(leg)
    return legs


def program_limits(arm: Arm, world: WorldState) -> list[Limit]:
    """The limits that a program's moves must keep, while the arm carries what it does in `world`."""
    return [limit.with_margin(KEPT_MARGIN) for limit in limits_of(arm, world)]


def zone_limit(arm: Arm, world: WorldState) -> ZoneSpeed | None:
    """That of the `program_limits` which is for the zones, if the cell has any."""
    return next((limit for limit in program_limits(arm, world) if isinstance(limit, ZoneSpeed)), None)


def without_rests(trajectory: Trajectory, first: int, last: int) -> tuple[int, Trajectory]:
    """The motion between two rows, less the rests at its ends, and the row at which it then begins."""
    moving = first + moving_steps(trajectory.joints[first : last + 1])
    if not len(moving):
        return first, Trajectory.standing(trajectory.joints[first])
    rows = slice(moving[0], moving[-1] + 2)
    time = trajectory.time[rows] - trajectory.time[rows.start]
    return int(rows.start), Trajectory(time=time, joints=trajectory.joints[rows])


def _scene_after(visited: VisitedPath, row: float) -> PlanningScene:
    index = bisect_right(visited.segments, row, key=lambda segment: segment.places[-1])
    return visited.segments[min(index, len(visited.segments) - 1)].scene
