"""The sweeps of doors and fingers, and whether a job that repeats ends as it began."""

from collections.abc import Iterator, Sequence

import numpy as np

from twin.arrays import PerPair
from twin.cell import Cell
from twin.collision.model import CollisionModel
from twin.collision.penetration import Pieces, deepest
from twin.collision.pockets import SEATED
from twin.collision.scene import PlanningScene
from twin.collision.support import unsupported_parts
from twin.collision.swept import ridden_pieces, swept_pieces
from twin.description.gripper import swinging_fingers_warning
from twin.description.signals import is_grip
from twin.errors import listed
from twin.job.goals import AT_JOINTS
from twin.job.job import Job, Stop, Switch
from twin.job.repeat import differences
from twin.job.steps import Call
from twin.robot.urdf.tree import read_tree
from twin.trajectory.trajectory import Trajectory
from twin.verification.check import Check, warning
from twin.verification.collisions import FAR, tightest
from twin.verification.visits import VisitedPath


def check_switches(cell: Cell, visited: VisitedPath, trajectory: Trajectory) -> Iterator[Check]:
    """Checks doors and fingers as they move. Each sweep is one solid, so no moment of it is missed."""
    signals = cell.description.signals or {}
    hurried: list[str] = []
    struck: list[str] = []
    dragged: list[str] = []
    left_behind: dict[tuple[str, str], str] = {}
    found: list[tuple[bool, float, int, Check]] = []
    for visit, switch, segment in visited.switches():
        stop, time = visit.stop, float(trajectory.time_at(visit.arrive)) + switch.delay
        when = f"as {switch.signal} goes {'on' if switch.on else 'off'} at {stop.name}"
        resting = stop.dwell - switch.delay
        if is_grip(switch.signal):  # A call just before may be what moves the fingers.
            timed = zip(stop.actions, stop.delays, strict=True)
            resting += sum(
                one.seconds for one, delay in timed if isinstance(one, Call) and delay < switch.delay
            )
        if stop.move.blend or (switch.signal in signals and resting < signals[switch.signal].seconds - 1e-9):
            yield Check(name="sweeps", passed=False, detail=f"the arm does not rest {when}", time=time)
            return
        finding = tightest([segment], _checked_pairs, FAR)
        if (contact := finding.contact) is not None:
            gap = f"{contact.distance * 1000:.1f} mm: {' to '.join(contact.names)}"
            detail = f"{gap if finding.free else contact}, {when}"
            check = Check(name="sweeps", passed=finding.free, detail=detail, time=time, point=contact.point)
            found.append((finding.free, contact.distance - contact.required, len(found), check))
        else:
            far = Check(name="sweeps", passed=True, detail=f"nothing comes within {FAR * 1000:.0f} mm")
            found.append((True, FAR, len(found), far))
        hurried += [f"{switch.signal} at {stop.name}"] * (resting <= 0)
        struck += _parts_struck(visited.model, stop, switch)
        dragged += _rides_into(visited.model, stop, switch)
        for part, under in unsupported_parts(visited.model, stop, switch):
            left_behind.setdefault((part, under), f"{part} touches only {under}, which moves at {stop.name}")
    if found:
        yield min(found)[-1]
    if hurried:
        fix = "give the signal its `seconds`, or the stop a `dwell`"
        yield warning("sweep time", f"no time is allowed for the moves of {listed(hurried)}; {fix}")
    if struck:
        yield warning(
            "swept parts", f"{listed(list(dict.fromkeys(struck)))}; a part is taken to stay where it is"
        )
    if dragged:
        fix = "make room for it, or take it off before"
        yield warning("riding parts", f"{listed(list(dict.fromkeys(dragged)))}; {fix}")
    if left_behind:
        problem = "the checks leave such a part where it was, so they do not cover it if it moves too"
        fix = "if it rides along, give its stop `rests_on`; if it stays, draw what holds it"
        yield warning("riding parts", f"{'; '.join(left_behind.values())}; {problem}; {fix}")
    yield from _check_hand(cell, visited)


def check_loop(cell: Cell, job: Job, trajectory: Trajectory, arrivals: Sequence[float]) -> Iterator[Check]:
    """Checks that a job that repeats ends as it began."""
    if (loop := job.loop) is None:
        return
    first, last = job.stops[loop.first], job.stops[loop.last]
    faults = list(differences(first.before, last.onward if last is job.stops[-1] else last.before))
    drift = np.abs(np.diff(trajectory.at([arrivals[loop.first], arrivals[loop.last]]), axis=0))[0]
    joint = int(drift.argmax())
    joints = (
        f"{cell.arm.joint_names[joint]} ends {cell.arm.in_units(joint, drift[joint], 3)} from where it began"
    )
    faults += [joints] * bool(drift[joint] > 2 * AT_JOINTS)
    detail = faults[0] if faults else f"the parts and the outputs end as they began, and {joints}"
    yield Check(name="repeat", passed=not faults, detail=detail, time=arrivals[loop.last])


def _check_hand(cell: Cell, visited: VisitedPath) -> Iterator[Check]:
    """Warns of fingers that swing, in a gripper that is part of the arm's URDF."""
    robot = cell.description.robot
    if robot.urdf is None or not any(visit.stop.handling for visit in visited.visits):
        return
    tree = read_tree(robot.urdf)
    if message := swinging_fingers_warning(tree, tree.joints_to(tree.flange(robot.flange))):
        yield warning("swinging fingers", message)


def _checked_pairs(scene: PlanningScene) -> PerPair:
    return np.asarray((scene.geometry.required[:, :-1] >= 0).any(axis=1))


def _parts_struck(model: CollisionModel, stop: Stop, switch: Switch) -> Iterator[str]:
    """A door may close on a part that rests in its way, which no rule about the arm would show."""
    for door in model.sweeps.values():
        if door.signal == switch.signal and door.name not in stop.move.into:
            swept = Pieces(*swept_pieces(door, np.eye(4)), door.matrix()[:3, :3].T)
            riders = {item.part.name for item in switch.state.riders(switch.signal)}
            for name, solid in model.resting_solids(switch.state).items():
                if name not in riders and deepest(model.solid(solid), [swept], SEATED) > SEATED:
                    yield f"{door.name} runs into {name} at {stop.name}"


def _rides_into(model: CollisionModel, stop: Stop, switch: Switch) -> Iterator[str]:
    """Each solid that stays, and into which a part rides deeper than it was."""
    riders = [item for item in switch.state.riders(switch.signal) if item.part.shapes]
    if not riders:
        return
    moving = {model.solid_of(item) for item in riders}
    present = [*model.present(model.fixtures, switch.state), *model.resting_solids(switch.state).values()]
    for item in riders:
        lying = model.solid(model.solid_of(item))
        sweeps = zip(ridden_pieces(item, np.eye(4)), lying, strict=True)
        swept = [Pieces(vertices, radius, pieces.axes) for (vertices, radius), pieces in sweeps]
        for solid in (solid for solid in present if solid not in moving):
            allowed = deepest(lying, model.solid(solid)) + SEATED
            if deepest(swept, model.solid(solid), allowed) > allowed:
                yield f"{item.part.name} rides into {model.names[solid]} at {stop.name}"
