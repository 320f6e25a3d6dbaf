"""Tells when a stop is blocked only because a door is where it is.

The least obstructed configuration does not show that: an arm that goes right through a shut door is deeper
in it than one that grazes the table with its elbow down.
"""

from dataclasses import replace

from planners.motion.goals.goal_sampler import MAX_EXPLAINED, GoalSampler
from planners.motion.goals.refusals import UnreachableError, failure_by, least_obstructed
from twin.cell import Cell
from twin.collision.model import CollisionModel
from twin.job.job import Stop


def door_refusal(cell: Cell, stop: Stop) -> UnreachableError | None:
    """The refusal that names the door, if switching one output beforehand would free a blocked stop.

    Args:
        cell: the arm and what stands around it.
        stop: one that has no valid configuration.
    """
    signals = {obstacle.signal for obstacle in cell.description.obstacles}
    for output in cell.description.signals or {}:
        if output in signals and (refusal := _refusal_by(cell, stop, output)):
            return refusal
    return None


def _refusal_by(cell: Cell, stop: Stop, output: str) -> UnreachableError | None:
    switched = replace(stop, before=replace(stop.before, outputs=stop.before.outputs ^ {output}))
    candidates = _sampler(cell, switched).valid_candidates(unwound=True)[:MAX_EXPLAINED]
    if not candidates:
        return None
    obstructions = list(map(_sampler(cell, stop).collision, candidates))
    found = [obstruction for obstruction in obstructions if obstruction is not None]
    if len(found) < len(candidates):  # Something else keeps the arm from the one that is free.
        return None

    where, contact = least_obstructed(found)
    level = "off" if output in stop.before.outputs else "on"
    message = f"{stop.name} is blocked{where}: {contact}; the arm is free if '{output}' goes {level} earlier"
    return UnreachableError(message, contact, failure_by(stop.name, contact, candidates[0].joints))


def _sampler(cell: Cell, stop: Stop) -> GoalSampler:
    return GoalSampler(CollisionModel(cell.environment, stop.states), stop)
