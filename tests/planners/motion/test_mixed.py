"""A quick sample of the mixed jobs. `benchmarks/mixed.py` runs a long one."""

from itertools import groupby

import pytest

import planners
from tests.mixed.arms import ARMS
from tests.mixed.generator import FEATURES, mixed_job
from tests.mixed.laws import MOVED, TOLERANCE, broken_laws, variants
from tests.support import PATIENCE


@pytest.mark.parametrize("seed", range(len(ARMS)))
def test_a_mixed_job_keeps_the_laws(seed):
    draft = mixed_job(seed)
    assert not broken_laws(draft, max_variants=1, time_limit=PATIENCE), str(draft)


@pytest.mark.parametrize(
    ("seed", "change"),
    [(93, MOVED), (160, "more blends"), *((seed, "a higher limit on acceleration") for seed in (115, 273))],
)
def test_trajectory_optimisation_holds_on_to_tight_blends_and_slow_approaches(seed, change):
    """Where it loses them, the leg falls back on a motion that is up to half as long again."""
    draft = mixed_job(seed)
    plans = [planners.plan(one.scenario(time_limit=PATIENCE)) for one in (draft, variants(draft)[change])]
    assert plans[1].trajectory.duration < (1 + TOLERANCE) * plans[0].trajectory.duration


def test_a_speed_that_is_broken_again_on_a_smoothed_corner_is_lowered_further():
    draft = variants(mixed_job(32))["a higher limit on acceleration"]
    assert {"zone", "jerk", "cycle"} < set(draft.features)
    plan = planners.plan(draft.scenario(time_limit=PATIENCE))
    assert any(check.name == "zones" and check.passed for check in plan.checks)


def test_an_arm_with_weak_bounds_mounts_each_tool_once():
    scenario = variants(mixed_job(196))["a higher limit on jerk"].scenario(time_limit=PATIENCE, iterations=1)
    sizes = {nut.name: nut.size for nut in scenario.task.nuts}
    steps = planners.plan(scenario).result["steps"]
    assert len(list(groupby(sizes[step["nut"]] for step in steps))) == len(set(sizes.values()))


def test_untried_branches_do_not_draw_the_search_away_from_a_good_one():
    draft = mixed_job(204)
    jobs = (draft, variants(draft)["any IK branch"])
    kept, free = (planners.plan(one.scenario(time_limit=PATIENCE, iterations=1)) for one in jobs)
    assert free.trajectory.duration < (1 + TOLERANCE) * kept.trajectory.duration


def test_a_turned_assembly_samples_the_same_spins():
    draft = mixed_job(298)
    jobs = (draft, variants(draft)[MOVED])
    drawn, turned = (planners.plan(one.scenario(time_limit=PATIENCE, iterations=1)) for one in jobs)
    assert turned.trajectory.duration == pytest.approx(drawn.trajectory.duration, rel=TOLERANCE)


def test_every_feature_and_every_easing_occurs():
    drafts = [mixed_job(seed) for seed in range(100)]
    assert {name for draft in drafts for name in draft.features} == set(FEATURES)
    easings = {feature.EASING for feature in FEATURES.values() if hasattr(feature, "ease")}
    assert easings < {change for draft in drafts for change in variants(draft)}


def test_a_seed_gives_the_same_job_again():
    assert mixed_job(7).data() == mixed_job(7).data() != mixed_job(7 + len(ARMS)).data()
