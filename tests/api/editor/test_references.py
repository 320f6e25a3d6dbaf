"""A change takes along what depends on the changed item, or says that it cannot."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from api.editor.files import named_files
from planners.planning import load_cell
from planners.preview import stops_of
from planners.scenario import load_scenario
from tests.api.editor.drafts import ask, changed, move, read
from tests.step import PLATE
from twin.errors import InputError
from twin.io.text import Text

CELL = """\
units: {length: mm, angle: deg}
cell:
  robot:
    model: ur5e
    tool: {tcps: {left: {xyz: [-40, 0, 100]}, right: {xyz: [40, 0, 100]}}}
  frames:
    jig: {xyz: [400, 0, 0]}
    rack: {xyz: [0, 400, 0], rpy: [0, 0, 90]}
  obstacles:
task:
  kind: motion
  start: {joints: [0, -90, 90, -90, -90, 0]}
  via:
    - {name: a, xyz: [400, 0, 300]}
    - name: "b # c"  # measured on site
      # Do not go lower.
      xyz: [400, 50, 300]
      tcp: right
    - {name: c, xyz: [400, 100, 300]}
    - for_each: {grid: [1], pitch: [10]}
      via: [{name: d, xyz: [400, 150, 300]}]
  goal: {joints: [0, -90, 90, -90, -90, 0]}
"""
ASSEMBLY = """\
units: {length: mm, angle: deg}
cell:
  robot: {model: ur5e}
  frames: {jig: {xyz: [400, 0, 0]}, tray: {xyz: [300, -300, 0]}}
  obstacles: [{name: plate, mesh: plate.step, frame: jig, rpy: [90, 0, 0]}]
task:
  kind: assembly
  start: {joints: [0, -90, 90, -90, -90, 0]}
  bolts: bolts.csv
  nuts: {holes_of: plate, diameter: 6.6, size: M6x16, facing: [0, -1, 0]}
"""
A, B, C, PATTERN = (["task", "via", index] for index in range(4))
JIG, TRAY, FIRST = ["cell", "frames", "jig"], ["cell", "frames", "tray"], ["cell", "obstacles", 0]
HALF_TURN = Rotation.from_euler("z", 180, degrees=True)


@pytest.fixture
def local(tmp_path):
    (tmp_path / "plate.step").write_bytes(PLATE)
    (tmp_path / "bolts.csv").write_text("name,size,x,y,z,frame\na,M6x16,0,0,9,tray\nb,M6x16,30,0,9,tray\n")
    return tmp_path / "cell.yaml"


def stops(text):
    scenario = read(text)
    return {stop.name: stop for stop in stops_of(scenario, load_cell(scenario))}


def test_a_table_that_has_the_old_name_is_named(local):
    def notes(path):
        return ask("show", ASSEMBLY, local, change={"do": "rename", "path": path, "name": "new"})["notes"]

    assert notes(TRAY) == ["The table 'bolts.csv' still has 'tray'. Change it to 'new' there."]
    assert notes(JIG) == []
    with pytest.raises(InputError, match=r"the table 'bolts\.csv' uses this frame"):
        ask("show", ASSEMBLY, local, change={"do": "remove", "path": TRAY})


def test_a_workbook_is_known_by_a_sheet_of_it():
    assert named_files(Text("task: {bolts: holes.xlsx#bolts}")) == ["holes.xlsx"]


@pytest.mark.parametrize(
    "change",
    [
        move(JIG, [0.4, 0, 0], HALF_TURN),
        move(FIRST, [0.4, 0, 0], HALF_TURN * Rotation.from_euler("x", 90, degrees=True)),
        {"do": "set", "path": JIG, "field": ["rpy"], "index": 2, "value": 180},
    ],
)
def test_bolts_enter_a_turned_part_from_the_same_side_of_it(local, change):
    local.write_text(changed(ASSEMBLY, change, local=local))
    axes = [nut.axis for nut in load_scenario(local).task.nuts]
    assert np.array(axes) == pytest.approx(np.array([[0, 1, 0]] * 2), abs=1e-5)


def test_a_rail_turns_with_the_frame_of_the_base():
    rail = "base: {frame: jig}\n    rail: {axis: [1, 0, 0], range: [0, 900], speed: 500, acceleration: 900}"
    text = CELL.replace("ur5e", f"ur5e\n    {rail}").replace("joints: [", "joints: [0, ")
    turned = read(changed(text, move(JIG, [0.4, 0, 0], HALF_TURN)))
    assert turned.cell.robot.rail.axis == pytest.approx((-1, 0, 0))


@pytest.mark.parametrize(
    "change",
    [
        {"do": "remove", "path": B},
        {"do": "reorder", "path": B, "by": -1},
        {"do": "reorder", "path": B, "by": 1},
        {"do": "put after", "path": A, "after": C},
        {"do": "put after", "path": B, "after": PATTERN},
    ],
)
def test_each_stop_keeps_its_tcp_when_another_goes(change):
    tcps = {name.partition(" ")[0]: stop.before.tcp for name, stop in stops(changed(CELL, change)).items()}
    assert [tcps[name] for name in ("a", "c", "d", "goal")] == ["left", "right", "right", "right"]


@pytest.mark.parametrize(
    "change", [{"do": "grid", "path": B}, {"do": "put after", "path": B, "after": PATTERN}]
)
def test_the_comments_of_a_step_outlast_its_move_into_a_pattern(change):
    text = changed(CELL, change)
    assert [text.count(words) for words in ("# measured on site", "# Do not go lower.", "# c")] == [1, 1, 1]


def test_the_way_into_a_dock_stays_when_the_dock_gets_another_frame():
    tools = "tools: {pen: {tcp: {xyz: [0, 0, 90]}, dock: {xyz: [0, 500, 300], rpy: [180, 0, 0]}}}"
    text = CELL.replace("    tool: {tcps", f"    {tools}\n    tool: {{tcps").partition("  via:")[0]
    text += """\
  via:
    - {name: take, mount: pen, retreat: [[60, 0, 0]]}
    - {name: leave, unmount: true, approach: [[60, 0, 0]]}
  goal: {joints: [0, -90, 90, -90, -90, 0]}
"""
    dock = ["cell", "robot", "tools", "pen", "dock"]
    after = stops(changed(text, {"do": "set", "path": dock, "field": ["frame"], "value": "rack"}))
    for way in (after["take"].move.retreat, after["leave"].move.approach):
        assert way == pytest.approx(np.array([[0.06, 0, 0]]))


def test_a_door_that_follows_stages_moves_as_before_in_another_frame():
    follows = "follows: {with: open, stages: [{xyz: [100, 0, 0], rpy: [0, 0, 10]}]}"
    door = f"  obstacles: [{{name: door, sphere: 50, xyz: [900, 0, 0], {follows}}}]"
    text = CELL.replace("  obstacles:", "  signals: {open: {output: 0}}\n" + door)
    after = changed(text, {"do": "set", "path": FIRST, "field": ["frame"], "value": "rack"})
    was, now = (read(one).cell.obstacles[0].displacement() for one in (text, after))
    assert now == pytest.approx(was, abs=2e-5)


def test_a_new_tool_says_that_named_tcps_stay():
    (note,) = ask("show", CELL, change={"do": "gripper", "model": "robotiq-2f-85"})["notes"]
    assert "still where the old tool had them" in note
