"""The speed of every body that touches a zone where people can be, over the whole motion."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twin.cell import Cell
from twin.description.biomechanics import moving_mass
from twin.description.zone import Zone
from twin.errors import listed
from twin.job.job import Job
from twin.limits.zone_speed import TOLERANCE, ZoneSpeed
from twin.verification.cautions import without_shape
from twin.verification.check import Check, warning
from twin.verification.loads import without_mass
from twin.verification.timed_job import TimedJob


@dataclass(frozen=True)
class ZoneVisit:
    """The fastest moment in a zone, on a part of a job in which the arm's load stays the same.

    Attributes:
        zone: the one that is touched.
        payload: the kg of the tool and its parts, m_L.
        allowed: the zone's speed with that payload, in m/s.
        speed: that of the fastest point of any body that touches the zone, in m/s.
        body: the name of that link, tool or part.
        time: the seconds into the motion at which it is so fast.
        seconds: for how long anything moves in the zone with this load.
    """

    zone: Zone
    payload: float
    allowed: float
    speed: float
    body: str
    time: float
    seconds: float

    @property
    def usage(self) -> float:
        return self.speed / self.allowed


def zone_visits(cell: Cell, timed: TimedJob) -> list[ZoneVisit]:
    """One for each load and each zone in which something moves with it, in the order of the job.

    Args:
        cell: the arm and its zones.
        timed: the job and its motion.
    """
    visits, time = [], timed.trajectory.time
    for first, states, world in timed.legs(1) if cell.zones else ():
        limit = ZoneSpeed(world.equip(cell.arm), world)
        speeds = limit.touching_speeds(timed.trajectory, slice(first, first + len(states)))
        steps = np.diff(time[first : first + len(states) + 1])
        for index, zone in enumerate(cell.zones):
            own = speeds[..., index]
            if not own.any():
                continue
            step, body = np.unravel_index(own.argmax(), own.shape)
            visit = ZoneVisit(
                zone=zone,
                payload=limit.payload,
                allowed=float(limit.top_speeds[index]),
                speed=float(own.max()),
                body=limit.scene.bodies[body].name,
                time=float(time[first + step]),
                seconds=float(steps[own.any(axis=1)].sum()),
            )
            visits.append(visit)
    return visits


def check_zones(cell: Cell, timed: TimedJob, costs: Mapping[str, float] | None = None) -> Iterator[Check]:
    """A check for each zone, and warnings of what the limits on contact leave out.

    Args:
        cell: the arm and its zones.
        timed: the job and its motion.
        costs: the seconds that the planner says each zone costs, by name. They are only passed on.
    """
    if not cell.zones:
        return
    visits = zone_visits(cell, timed)
    for zone in cell.zones:
        check = check_of(zone, worst_visit(zone, visits))
        if costs and zone.name in costs:
            detail = f"{check.detail}; by the planner's estimate it costs {costs[zone.name]:.2f} s"
            check = check.model_copy(update={"detail": detail})
        yield check
    yield from contact_cautions(cell, timed.job)
    yield from missing_shapes(cell, timed.job)


def worst_visit(zone: Zone, visits: Iterable[ZoneVisit]) -> ZoneVisit | None:
    """The one with the highest usage, or None if nothing moves in the zone.

    Args:
        zone: one of a cell's.
        visits: to any of them.
    """
    return max((visit for visit in visits if visit.zone is zone), key=lambda visit: visit.usage, default=None)


def check_of(zone: Zone, worst: ZoneVisit | None) -> Check:
    """Whether a zone's speed is kept.

    Args:
        zone: one of a cell's.
        worst: its `worst_visit`.
    """
    if worst is None:
        return Check(name=ZoneSpeed.name, passed=True, detail=f"nothing moves in '{zone.name}'")
    is_kept = worst.usage <= TOLERANCE
    return Check(name=ZoneSpeed.name, passed=is_kept, detail=_describe(worst), time=worst.time)


def _describe(visit: ZoneVisit) -> str:
    reached = (
        f"{visit.body} reaches {visit.speed * 1000:.0f} mm/s in '{visit.zone.name}' at {visit.time:.2f} s"
    )
    load = f" with {visit.payload:.3g} kg" if visit.zone.regions else ""
    return f"{reached}, where {visit.allowed * 1000:.0f} mm/s are allowed{load}"


def contact_cautions(cell: Cell, job: Job) -> Iterator[Check]:
    """What a limit from `contact` rests on, and what it leaves out."""
    with_contact = [zone for zone in cell.zones if zone.regions]
    if not with_contact:
        return
    if names := [f"'{zone.name}'" for zone in with_contact if zone.area is None]:
        fix = "give the smallest area that can strike as `contact_area`, in cm²"
        yield warning("contact pressure", f"pressure is not checked in {listed(names, 10)}; {fix}")
    if moving_mass(cell.arm) is None:
        detail = "the moving mass is not known, so the zones' speeds are those for an arm of any mass"
        yield Check(name="contact mass", passed=True, detail=detail)
    elif massless := without_mass(cell.arm, job):
        problem = f"no mass is given for {listed(massless)}, so the zones' speeds are too high"
        yield warning("contact mass", f"{problem}; give `mass`, in kg")


def missing_shapes(cell: Cell, job: Job) -> Iterator[Check]:
    """What has no shape touches no zone."""
    names = without_shape(cell.arm, job)
    if cell.arm.chain.omissions.shapes:
        names.insert(0, "some of the arm's links")
    if names:
        effect = "so it can be in a zone at any speed"
        yield warning("zone shapes", f"no shape is given for {listed(names)}, {effect}")
