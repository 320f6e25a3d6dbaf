"""A search for a layout, as a job of the service."""

import json

from api.rest.examples import LAYOUT, MOTION
from tests.serving import decide


def test_a_layout_is_found_reviewed_and_released(server):
    answer = server.planner.post("/v1/layouts?iterations=1&wait=500", json=LAYOUT)
    assert answer.status_code == 201, answer.text
    record = answer.json()
    assert server.planner.get(answer.headers["Location"]).json() == record
    best, before = record["layout"]["best"], record["layout"]["before"]
    assert best["cycle_time"] == record["objective"]["value"] < before["cycle_time"]

    taken = json.loads(best["text"])
    assert taken["cell"]["frames"]["tray"]["xyz"] == [450, 100, 0] and "layout" not in taken
    assert server.planned(taken)["objective"] == record["objective"]

    plan = server.record(record["id"])["plan"]
    assert plan["scenario"]["cell"]["frames"]["tray"]["xyz"] == [0.45, 0.1, 0]
    assert any(check.get("warning") and "tray y -300 mm" in check["detail"] for check in plan["checks"])
    decide(server.reviewer, record, "approve")
    assert server.planner.get(f"/v1/plans/{record['id']}/program").status_code == 200
    assert "Cycle time against floor area" in server.planner.get(f"/v1/layouts/{record['id']}/report").text


def test_the_reviewer_sees_what_a_layout_leaves_behind(server):
    track = [{"time": time, "xyz": [-1500, 0, 900]} for time in (0, 9)]
    scenario = LAYOUT | {"cell": LAYOUT["cell"] | {"people": {"track": track}}}
    record = server.planner.post("/v1/layouts?iterations=1&wait=500", json=scenario).json()
    (warning,) = record["layout"]["warnings"]
    assert "`people.track` does not move" in warning
    assert warning in [check["detail"] for check in server.record(record["id"])["plan"]["checks"]]


def test_what_is_no_search_is_refused(server):
    assert server.planner.post("/v1/layouts", json=MOTION).json()["fields"] == ["layout"]
    assert server.planner.post("/v1/layouts?time_limit=9999", json=LAYOUT).json()["fields"] == ["time_limit"]
    assert server.planner.post("/v1/layouts?rounds=1", json=LAYOUT).status_code == 422
    assert server.planner.get(f"/v1/layouts/{server.planned()['id']}").status_code == 404
