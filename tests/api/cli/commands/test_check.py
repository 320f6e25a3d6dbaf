import json

from api.editor.starter import EMPTY_CELL
from tests.support import run_twin


def test_it_lists_the_stops_and_its_status_says_whether_all_are_ok(tmp_path):
    text = EMPTY_CELL.replace("via:", "via: [{name: far, xyz: [2000, 0, 0]}]")
    zone = "  zones: [{name: aisle, sphere: 100, xyz: [0, 2000, 0], contact: chest}]\ntask:"
    (tmp_path / "cell.yaml").write_text(text.replace("task:", zone))
    done = run_twin("check", tmp_path / "cell.yaml", "--json")
    stops = json.loads(done.stdout)["stops"]
    assert done.returncode == 1 and [stop["ok"] for stop in stops] == [True, False, True]
    assert any("pressure is not checked in 'aisle'" in words for words in json.loads(done.stdout)["warnings"])
