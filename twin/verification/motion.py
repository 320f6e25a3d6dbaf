"""The one verifier. It takes the scenario's word and the motion itself, and nothing from the planner."""

from itertools import islice

import numpy as np

from twin.arrays import Array, Times
from twin.cell import Cell
from twin.collision.bvh import SOLID
from twin.job.job import Job
from twin.trajectory.route import Route
from twin.trajectory.trajectory import Trajectory
from twin.verification import cautions
from twin.verification.check import Check
from twin.verification.collisions import FAR, Finding, own_body, tightest
from twin.verification.configuration import check_configuration
from twin.verification.course import check_course
from twin.verification.earlier import cell_as_read_now, with_current_findings
from twin.verification.limits import check_kinematics, check_sampling, stop_faults
from twin.verification.loads import check_loads
from twin.verification.meshes import check_meshes
from twin.verification.model import check_model
from twin.verification.rail import check_rail
from twin.verification.safety import check_safety
from twin.verification.shared_outputs import check_shared_outputs
from twin.verification.speeds import check_speeds, check_speeds_in_cycles
from twin.verification.stated_limits import check_stated_limits
from twin.verification.steady import changing_segments, least_clearance
from twin.verification.switches import check_loop, check_switches
from twin.verification.timed_job import TimedJob
from twin.verification.touches import check_fingers, check_touches
from twin.verification.visits import VisitedPath
from twin.verification.waypoints import check_waypoints
from twin.verification.zones import check_zones


def verify_motion(
    cell: Cell, job: Job, trajectory: Trajectory, route: Route, with_waypoints: bool = True
) -> list[Check]:
    """Every check of a motion that is to do a job in a cell. A program's motion has no waypoints."""
    arm = cell.arm
    if len(route.arrivals) != len(job.stops):
        detail = f"the route has {len(route.arrivals)} arrivals for {len(job.stops)} stops"
        return [Check(name="stops", passed=False, detail=detail)]
    timed = TimedJob(job, trajectory, route.arrivals)
    limits = check_kinematics(arm, timed)
    if np.abs(trajectory.joints - trajectory.joints.clip(*arm.range.T)).max() > 2 * np.pi:
        return limits  # Sweeping a motion that is so far out of range could take for ever.
    visited = visit_path(cell, job, trajectory, route)
    waypoints = check_waypoints(visited.model, job, route, trajectory) if with_waypoints else []
    faults = islice(stop_faults(arm, job, trajectory, route.arrivals), 1)
    checks = [
        *_check_distances(visited, trajectory),
        *check_switches(cell, visited, trajectory),
        *check_touches(visited, trajectory),
        *check_fingers(visited, trajectory),
        *check_model(cell, trajectory),
        *check_meshes(cell, job, visited),
        *cautions.near_start(visited, trajectory),
        *cautions.missing_shapes(arm, job),
        *cautions.pinching(visited, trajectory),
        *cautions.people(cell),
        *cautions.moved_by_errors(cell),
        *check_shared_outputs(cell, job),
        *limits,
        *check_zones(cell, timed, route.zone_costs),
        *check_rail(cell, timed),
        *check_stated_limits(cell, timed),
        *check_safety(arm, timed),
        *check_loads(cell, timed),
        *check_course(visited, job.tilts(), trajectory),
        *check_speeds(visited, trajectory),
        *check_loop(cell, job, trajectory, route.arrivals),
        *check_configuration(cell, visited, trajectory),
        *cautions.seating(visited),
        *cautions.singularity(visited, trajectory),
        *(list(cautions.tilt(visited, job, trajectory)) or waypoints[1:]),
        *(Check(name="stops", passed=False, detail=fault) for fault in faults),
        check_sampling(trajectory),
        *waypoints[:1],
    ]
    if (now := cell_as_read_now(cell)) is None:
        return checks
    distances = _check_distances(visit_path(now, job, trajectory, route), trajectory)
    limits = check_kinematics(now.arm, timed)
    return with_current_findings(cell, now, checks, [*distances, *limits])


def verify_cycles(cell: Cell, job: Job, cycles: Trajectory, route: Route) -> list[Check]:
    """The checks that a motion can pass at a plan's samples, and yet fail at a controller's shorter cycles.

    Args:
        cell: the plan's.
        job: the plan's.
        cycles: the motion, with a sample at each cycle.
        route: with the motion's own arrivals.
    """
    moves = [stop.move for stop in job.stops]
    if all(min(move.speed, move.approach_speed) == np.inf for move in moves):
        return []
    return list(check_speeds_in_cycles(visit_path(cell, job, cycles, route), cycles))


def clearance_profile(cell: Cell, job: Job, trajectory: Trajectory, route: Route) -> tuple[Times, Array]:
    """Times, and the metres then to the nearest obstacle or resting part that may not be touched.

    Gaps that never change are left out. Distances are cut off at 0.25 m beyond the clearance.
    """
    if len(route.arrivals) != len(job.stops):
        return np.zeros(0), np.zeros(0)
    parameters, distances = [], []
    for segment in changing_segments(visit_path(cell, job, trajectory, route)):
        scene = segment.scene
        slacks, leaves = scene.slacks(segment.rows, np.where(scene.against_surroundings, FAR, -np.inf))
        solids = scene.geometry.nodes[leaves[..., 1], SOLID]
        required = scene.geometry.required[np.arange(len(scene.pairs)), solids]
        gaps = np.where(leaves[..., 1] >= 0, slacks + required, FAR + cell.clearance)
        parameters.append(segment.places)
        distances.append(gaps.min(axis=1).clip(0))
    return trajectory.time_at(np.concatenate(parameters)), np.concatenate(distances)


def visit_path(cell: Cell, job: Job, trajectory: Trajectory, route: Route) -> VisitedPath:
    """The trajectory, divided at the job's stops."""
    times = [(arrival, arrival + stop.dwell) for stop, arrival in zip(job.stops, route.arrivals, strict=True)]
    parameters = np.interp(times, trajectory.time, np.arange(len(trajectory.time)))
    # Times that are out of order fail another check. The collisions are still worth knowing.
    stays = [(come, go) for come, go in np.maximum.accumulate(parameters.ravel()).reshape(-1, 2).tolist()]
    return VisitedPath(cell.collision_model(job.every_state), job.stops, trajectory.joints, stays)


def _check_distances(visited: VisitedPath, trajectory: Trajectory) -> list[Check]:
    return [
        _distance_check("clearance", least_clearance(visited), trajectory),
        _distance_check("self-collision", tightest(visited.segments, own_body, FAR), trajectory),
    ]


def _distance_check(name: str, finding: Finding, trajectory: Trajectory) -> Check:
    contact = finding.contact
    if contact is None:
        return Check(name=name, passed=True, detail=f"nothing comes within {FAR * 1000:.0f} mm")
    time = float(trajectory.time_at(finding.parameter))
    if finding.free:
        detail = f"{contact.distance * 1000:.1f} mm: {' to '.join(contact.names)} at {time:.2f} s"
    else:
        detail = f"at {time:.2f} s, {contact}"
    return Check(name=name, passed=finding.free, detail=detail, time=time, point=contact.point)
