"""What belongs to a thing that moves, and is not in its frame, is warned of."""

import pytest

from planners import find_layout
from planners.placement.left_behind import left_behind
from planners.placement.space import Layout, Offset
from planners.placement.spacing import Spacing
from tests.planners.placement.cells import FAR_TRAY, drawing_of, with_section

DOWN = "rpy: [180, 0, 0]"
PICK = "pick: {name: block, shapes: [{box: [40, 40, 60], xyz: [0, 0, 30]}]}"
ZONE = "  zones: [{name: hand-over, box: [400, 400, 400], xyz: [450, 1300, 200], speed: 250}]\n  obstacles:"


def warnings(text, *shifts):
    drawing = drawing_of(text)
    layouts = [Layout(None, (Offset(y=shift),)) for shift in shifts or [-1.0]]
    return left_behind(drawing, Spacing(drawing, None), layouts)


def with_stop(stop):
    return FAR_TRAY.replace("  goal:", f"  via: [{{name: grab, {stop}}}]\n  goal:")


def test_a_tray_may_slide_over_its_bench_with_all_that_is_in_its_frame():
    assert warnings(with_stop(f"frame: tray, xyz: [0, 0, 100], {DOWN}, {PICK}")) == []


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (with_stop(f"xyz: [450, 1300, 100], {DOWN}, {PICK}"), "block"),
        (with_stop(f"xyz: [450, 1300, 42], {DOWN}"), "grab"),
        (FAR_TRAY.replace("task:", "    - {name: clamp, sphere: 10, xyz: [500, 1300, 50]}\ntask:"), "clamp"),
    ],
)
def test_what_lies_on_a_tray_in_the_world_is_named(text, name):
    (warning,) = warnings(text)
    assert f"'tray' moves away from {name};" in warning


def test_a_stop_that_leaves_its_zone_is_named():
    text = FAR_TRAY.replace("  obstacles:", ZONE)
    assert warnings(text, -0.1) == []
    assert "the best layout takes goal out of the zone 'hand-over'" in warnings(text)[0]
    assert "one of the other layouts takes goal" in warnings(text, -0.1, -1.0)[0]
    assert warnings(text.replace("xyz: [450, 1300, 200]", "frame: tray, xyz: [0, 0, 200]")) == []


def test_a_pick_that_is_given_as_joints_is_named_if_the_robot_moves():
    text = with_stop(f"joints: [0, -90, 90, -90, -90, 0], {PICK}")
    assert warnings(text) == []
    (warning,) = warnings(text.replace("ur5e", "ur5e\n    base: {frame: tray, xyz: [-450, -1300, 0]}"))
    assert "give grab as a pose" in warning


def test_the_search_tells_of_a_track_that_stays_and_of_another_solver():
    track = "[{time: 0, xyz: [-1200, 0, 900]}, {time: 9, xyz: [-1210, 0, 900]}]"
    text = FAR_TRAY.replace("  obstacles:", f"  people: {{track: {track}}}\n  obstacles:")
    text = text.replace("iterations: 1", "iterations: 1, name: rrt-connect")
    drawing = drawing_of(with_section("frames: {tray: {y: {one_of: [-1000]}}}", text))
    told = " ".join(find_layout(drawing, iterations=1, workers=1).warnings)
    assert "`people.track` does not move with 'tray'" in told and "`solver.name: rrt-connect`" in told
