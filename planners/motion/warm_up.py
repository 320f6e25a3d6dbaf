"""Loads the kernels that planning and verifying need, compiling them on the first run."""

import sys
from collections.abc import Sequence

import numpy as np

from planners.motion.banded_qp import solve
from planners.motion.bounds.leg_bounds import leg_times, outer_ends
from planners.motion.goals.candidates import IKCandidate
from planners.motion.optimisation.limit_rows import reversal_squares
from planners.motion.optimisation.spline_trajectory import SplineTrajectory
from planners.motion.search.leg_rules import LegRules
from planners.motion.search.leg_search import LegSearch, leg_through
from planners.motion.search.shortcut import shortcut
from planners.motion.second_compiler import compiling_alongside
from planners.motion.timing.parameterisation import estimate_seconds
from planners.search.run import Run
from twin.cell import Cell
from twin.collision.gaps import leaf_slacks
from twin.collision.model import CollisionModel
from twin.collision.zones import zone_scene
from twin.description.cell import CellDescription
from twin.io.mistakes import validated
from twin.job.state import WorldState
from twin.job.tilt import Tilt
from twin.robot.dynamics import holding_torques
from twin.trajectory.trajectory import Trajectory
from twin.verification import motion  # noqa: F401

_loaded: set[str] = set()


def warm_up(cell: Cell, optimises: bool = True) -> None:
    """After this, a solver's clock counts planning alone. Only one that `optimises` needs all the kernels."""
    # The two lists take about equally long to compile. The search calls the checks, so those are first in
    # this process, and it is last in the second one, which then finds them in the cache.
    now = ["checks", f"tracking by {type(cell.arm.ik).__name__}", "annealing"]
    if optimises:
        now.append("contacts")
    later = ["bounds", "search"]
    if optimises or cell.arm.limits_jerk:
        later.insert(0, "quadratic programs")
    with compiling_alongside(__name__, later):
        cell.warm_up()
        if cell.zones:
            zone_scene(cell.arm, WorldState()).distances(cell.arm.home[None], 0.0)
        _load(cell, now)
    _load(cell, later)


def _load(cell: Cell, names: Sequence[str]) -> None:
    loaders = {
        "checks": _load_checks,
        f"tracking by {type(cell.arm.ik).__name__}": _load_tracking,
        "annealing": _load_annealing,
        "contacts": _load_contacts,
        "quadratic programs": _load_quadratic_programs,
        "bounds": _load_bounds,
        "search": _load_search,
    }
    for name in names:
        if name not in _loaded:
            loaders[name](cell)
            _loaded.add(name)


def _load_checks(cell: Cell) -> None:
    rules, path = _rules(cell), _short_move(cell).joints
    rules.scene.first_collision(path, 0.0)
    rules.scene.is_motion_valid(path)
    rules.keeps(path, rules.validity(path))


def _load_tracking(cell: Cell) -> None:
    path = _short_move(cell).joints
    cell.arm.ik.track(path[:1], cell.arm.tcp_pose(path)[None])


def _load_annealing(cell: Cell) -> None:
    rules, path = _rules(cell), _short_move(cell).joints
    start, goal = map(IKCandidate.at, path)
    leg = leg_through(rules, start, goal, path, rules.validity(path), Run().rng)
    estimate_seconds(leg.path(), rules.limits[:2])


def _load_contacts(cell: Cell) -> None:
    no_configurations = np.zeros((0, 1, len(cell.arm.home)))
    no_leaves = np.zeros((0, 3), np.int64)
    leaf_slacks(cell.scene.geometry, no_configurations, no_leaves)


def _load_quadratic_programs(cell: Cell) -> None:
    spline = SplineTrajectory.fitted(cell.arm, _short_move(cell))
    solve(reversal_squares(spline), reversal_squares(spline), np.ones(spline.controls.size))


def _load_bounds(cell: Cell) -> None:
    path = _short_move(cell).joints
    holding_torques(cell.arm, path)
    ends = outer_ends(cell.arm, path[None], 0.0)
    leg_times(cell.arm, ends, ends)


def _load_search(cell: Cell) -> None:
    rules, path = _rules(cell), _short_move(cell).joints
    rules.tips_between(path, path)
    validity = rules.validity(path)
    LegSearch(rules).search((path[:1], path[1:]), validity, Run(time_limit=0))
    shortcut(validity, path)


def _rules(cell: Cell) -> LegRules:
    """Making them runs the checks."""
    tilt = Tilt("", cell.arm.world_from_base[2, :3], 0.0)
    return LegRules(CollisionModel(cell.environment), WorldState(), tilt)


def _short_move(cell: Cell) -> Trajectory:
    home = cell.arm.home
    return Trajectory(time=np.array([0.0, 1.0]), joints=np.array([home, home + 1e-3]))


if __name__ == "__main__":
    from twin.pictures.warm_up import warm_up as warm_up_pictures

    warm_up_pictures()  # There is time to spare before the checks are compiled, and a report usually follows.
    _load(Cell(validated(CellDescription, {"robot": {"model": "ur5"}})), sys.argv[1:])
