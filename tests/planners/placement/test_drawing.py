"""A layout's text and its scenario say the same, and all that is in a frame moves with it."""

import numpy as np
import pytest
from spatialmath import SE3

from planners.placement.drawing import Drawing
from planners.placement.rereading import misreading
from planners.placement.space import Layout, Offset
from planners.scenario import build_scenario, load_scenario, parse_scenario
from tests.planners.placement.cells import FAR_TRAY, drawing_of, with_section
from tests.step import PLATE
from tests.twin.io.test_workbook import workbook
from twin.description.frames import world_poses
from twin.errors import InputError

MOVED = Layout(None, (Offset(0.1, -0.9, 0.02, np.radians(70)),))
DRAWN_FRAME = "{xyz: [450,  1300, 0]}"


def test_only_the_numbers_and_the_section_change():
    text = drawing_of(FAR_TRAY).text_at(Layout("ur10e", (Offset(y=-1.0),)))
    expected = FAR_TRAY.replace("1300", "300").replace("ur5e", "ur10e")
    assert text == expected[: expected.index("layout:")] + "solver: {iterations: 1}\n"


@pytest.mark.parametrize(
    "frame",
    [
        "{}",
        "{xyz: [450, 1300, 0], rpy: [180, 20, 30]}",
        "{xyz: [450, 1300, 0], rpy: [0, 90, 30]}",
        "{xyz: [450, 1300, 0], rotvec: [0.3, 0.2, 1]}",
        "{xyz: [450, 1300, 0], quat: [0, 0.6, 0, 0.8]}",
        "{origin: [450, 1300, 0], on_x: [450, 1400, 10], on_xy: [300, 1300, 0]}",
        "{frame: table, xyz: [450, 300, 0]}",
    ],
)
def test_a_frame_shifts_along_its_parent_and_turns_about_itself(frame):
    frames = f"{frame}\n    table: {{xyz: [10, 20, 0], rpy: [0, 0, 90]}}"
    drawing = drawing_of(FAR_TRAY.replace(DRAWN_FRAME, frames))
    written = parse_scenario(drawing.text_at(MOVED).encode(), "new.yaml")
    assert written.to_dict() == drawing.scenario_at(MOVED).to_dict()

    drawn = world_poses(drawing.cell.frames)
    parent = drawn["table"] if "table" in frame else np.eye(4)
    shift = SE3(parent[:3, :3] @ [0.1, -0.9, 0.02]).A
    expected = shift @ drawn["tray"] @ SE3.Rz(70, unit="deg").A
    assert world_poses(written.cell.frames)["tray"] == pytest.approx(expected, abs=1e-7)


def test_what_shares_an_anchor_with_a_frame_stays():
    text = FAR_TRAY.replace(DRAWN_FRAME, "{xyz: &place [450, 1300, 0]}\n    other: {xyz: *place}")
    frames = parse_scenario(drawing_of(text).text_at(MOVED).encode(), "new.yaml").cell.frames
    assert frames["tray"].xyz == pytest.approx((0.55, 0.4, 0.02))
    assert frames["other"].xyz == pytest.approx((0.45, 1.3, 0))


@pytest.mark.parametrize("other", ["*tray", "{<<: *tray, xyz: [450, 1300, 0]}"])
def test_a_frame_that_is_copied_from_one_that_turns_does_not_turn(other):
    text = FAR_TRAY.replace(DRAWN_FRAME, f"&tray {DRAWN_FRAME}\n    other: {other}")
    frames = parse_scenario(drawing_of(text).text_at(MOVED).encode(), "new.yaml").cell.frames
    assert frames["other"].matrix() == pytest.approx(SE3(0.45, 1.3, 0).A)


def upright_plate(
    folder, frame="{xyz: [450, 300, 0]}", pose="rpy: [90, 0, 0]", facing=", facing: [0, -1, 0]"
):
    """Its through holes can be entered from either side."""
    (folder / "plate.step").write_bytes(PLATE)
    (folder / "cell.yaml").write_text(f"""\
units: {{length: mm, angle: deg}}
cell:
  robot: {{model: ur5e}}
  frames: {{jig: {frame}}}
  obstacles: [{{name: plate, mesh: plate.step, frame: jig, {pose}}}]
task:
  kind: assembly
  start: {{joints: [0, -90, 90, -90, -90, 0]}}
  bolts: [{{name: a, size: M6x16, xyz: [300, -300, 50]}}, {{name: b, size: M6x16, xyz: [350, -300, 50]}}]
  nuts:
    - {{holes_of: plate, diameter: 6.6, size: M6x16{facing}}}
layout: {{frames: {{jig: {{yaw: [-180, 180]}}}}}}
""")
    return Drawing.load(folder / "cell.yaml")


def test_bolts_enter_a_turned_part_from_the_same_side_of_it(tmp_path):
    drawing, turned = upright_plate(tmp_path), Layout(None, (Offset(yaw=np.pi),))
    nuts = drawing.read(drawing.text_at(turned)).task.nuts
    assert np.array([nut.axis for nut in nuts]) == pytest.approx(np.array([[0, 1, 0]] * 2))
    assert misreading(drawing, turned) is None


def test_a_text_that_is_not_what_was_planned_is_found_out(tmp_path):
    """With no `facing` a bolt comes from above, whichever side of the plate that is."""
    drawing = upright_plate(tmp_path, "{xyz: [450, 300, 0], rpy: [90, 0, 0]}", "rpy: [-90, 0, 0]", facing="")
    assert misreading(drawing, Layout(None, (Offset(x=0.1),))) is None
    assert "task.nuts[0]" in misreading(drawing, Layout(None, (Offset(yaw=np.pi),)))


def test_a_rail_and_a_zone_turn_with_their_frame():
    rail = "base: {frame: tray}\n    rail: {axis: [1, 0, 0], range: [0, 900], speed: 500, acceleration: 900}"
    zone = "  zones: [{name: aisle, frame: tray, sphere: 100, xyz: [300, 0, 0], speed: 250}]\n  obstacles:"
    drawing = drawing_of(FAR_TRAY.replace("ur5e", f"ur5e\n    {rail}").replace("  obstacles:", zone))
    turned = Layout(None, (Offset(yaw=np.pi / 2),))
    for scenario in (
        drawing.scenario_at(turned),
        parse_scenario(drawing.text_at(turned).encode(), "new.yaml"),
    ):
        assert scenario.cell.robot.rail.axis == pytest.approx((0, 1, 0))
        assert scenario.cell.zones[0].matrix()[:3, 3] == pytest.approx((0.45, 1.6, 0))


def test_a_track_moves_with_its_frame():
    track = "[{time: 0, xyz: [0, 0, 900]}, {time: 9, xyz: [10, 0, 900]}]"
    drawing = drawing_of(
        FAR_TRAY.replace("  obstacles:", f"  people: {{frame: tray, track: {track}}}\n  obstacles:")
    )
    assert drawing.scenario_at(MOVED).cell.people.points()[0] == pytest.approx((0.55, 0.4, 0.92))


def test_a_text_in_another_folder_finds_its_files(tmp_path):
    faces = "v 0 0 0\nv 90 0 0\nv 0 90 0\nv 0 0 90\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"
    (tmp_path / "jig.obj").write_text(faces)
    (tmp_path / "cell.yaml").write_text(FAR_TRAY.replace("box: [200, 200, 60]", "mesh: jig.obj"))
    drawing = Drawing.load(tmp_path / "cell.yaml")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/new.yaml").write_text(drawing.relocated(drawing.text_at(MOVED), tmp_path / "out"))
    assert load_scenario(tmp_path / "out/new.yaml").cell.obstacles[1].mesh.content == faces.encode()


def test_a_text_in_another_folder_finds_a_sheet_and_the_packages_of_its_gripper(tmp_path):
    (tmp_path / "rows.xlsx").write_bytes(workbook(first=[["x", "y", "z"], [450, 0, 200]]))
    pattern = "  via: [{for_each: {poses: rows.xlsx#first}, via: [{frame: each, xyz: [0, 0, 0]}]}]\n  goal:"
    gripper = "ur5e\n    gripper: {model: robotiq-2f-85, packages: {hand: hands/one}}"
    (tmp_path / "cell.yaml").write_text(FAR_TRAY.replace("  goal:", pattern).replace("ur5e", gripper))
    drawing = Drawing.load(tmp_path / "cell.yaml")
    text = drawing.relocated(drawing.text_at(MOVED), tmp_path / "out")
    assert '"../rows.xlsx#first"' in text and '"../hands/one"' in text


def test_a_stored_scenario_keeps_its_section():
    scenario = drawing_of(with_section("frames: {tray: {x: [-5, 5], yaw: {one_of: [0, 90]}}}")).scenario
    assert scenario.layout.frames["tray"].x == pytest.approx((-0.005, 0.005))
    assert build_scenario(scenario.to_dict()).layout == scenario.layout


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("frames: {trey: {x: [0, 1]}}", "layout.frames: 'trey' is unknown; did you mean 'tray'"),
        ("frames: {tray: {x: [100, -100]}}", "tray.x.*lower end"),
        ("frames: {tray: {x: 100}}", "tray.x"),
        ("frames: {tray: {yaw: {one_of: [0, 1.5708]}}}", "looks like radians"),
        ("frames: {tray: {}}", "say how it may move"),
        ("gap: 50", "nothing to choose"),
        ("models: [ur55]", "models"),
    ],
)
def test_a_wrong_section_is_refused(section, words):
    with pytest.raises(InputError, match=words):
        drawing_of(with_section(section))
