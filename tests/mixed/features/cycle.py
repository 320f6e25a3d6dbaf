"""A cycle: parts go from the first station through three nests on the last, and back. Some are swapped."""

from tests.mixed.draft import DOWN, Stage, pick_one

STAGE = Stage.TASK
CHANCE = 0.08
HEIGHT = 30  # of the part
NESTS = [(-45, -45), (45, -45), (0, 45)]
SPREAD = 45  # from the tool's axis to each TCP of a dual gripper
ANGLE = 35  # by which each points outwards, which lifts the other's part off the jig


def add(draft, rng):
    if not draft.is_motion:
        return
    feeder, machines = draft.stations[0], draft.stations[-1]
    nests = [_station(f"nest {index}", machines, *place) for index, place in enumerate(NESTS)]
    part = {"cylinder": {"radius": 12, "length": HEIGHT}, "xyz": [0, 0, HEIGHT / 2]}
    draft.task = {
        "kind": "cycle",
        "handling": 0.2,
        "stations": [_station("infeed", feeder, 0, -45), *nests, _station("outfeed", feeder, 0, 45)],
        "workpiece": {"mass": 0.2, "shapes": [part]},
        "parts": [{"name": "part", "times": rng.integers(2, 12, 3).tolist()}],
    }
    if pick_one(rng, ["single", "dual"]) == "dual" and "rpy" not in draft.robot["tool"]["tcp"]:
        _make_dual(draft.robot["tool"])


def _station(name, station, x, y):
    return {"name": name, "frame": station.frame, "xyz": [x, y, HEIGHT], "rpy": list(DOWN), "approach": 45}


def _make_dual(tool):
    x, y, z = tool.pop("tcp")["xyz"]
    tool["tcps"] = {
        "raw": {"xyz": [x + SPREAD, y, z], "rpy": [0, ANGLE, 0]},
        "done": {"xyz": [x - SPREAD, y, z], "rpy": [0, -ANGLE, 0]},
    }
