"""`twin layout`, as a user runs it."""

import json

from planners import load_plan, load_scenario
from tests.planners.placement.cells import with_section
from tests.support import run_twin


def test_it_writes_the_text_the_plan_and_the_front(tmp_path):
    (tmp_path / "cell.yaml").write_text(with_section("frames: {tray: {y: {one_of: [-1200, -900]}}}"))
    outputs = "--out", "new.yaml", "--plan", "plan.json", "--front", "front"
    (tmp_path / "front").mkdir()
    (tmp_path / "front/layout-9.yaml").write_text("older")
    ran = run_twin("layout", "cell.yaml", *outputs, "--iterations", 1, "--workers", 1, "--json", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "tray: {xyz: [450,  100, 0]}   # by the wall" in (tmp_path / "new.yaml").read_text()
    assert load_plan(tmp_path / "plan.json").scenario == load_scenario(tmp_path / "new.yaml")
    front = [layout["text"] for layout in json.loads(ran.stdout)["front"]]
    assert [path.read_text() for path in sorted((tmp_path / "front").iterdir())] == [*front, "older"]
    assert "layout-9.yaml, which this search did not write" in ran.stderr
    assert json.loads(ran.stdout)["warnings"] == []


def test_it_does_not_write_over_its_input(tmp_path):
    (tmp_path / "cell.yaml").write_text(with_section("models: [ur5e]"))
    ran = run_twin("layout", "cell.yaml", "--out", "cell.yaml", cwd=tmp_path)
    assert ran.returncode == 2 and "would overwrite" in ran.stderr
