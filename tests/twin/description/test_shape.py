"""Shapes from files: their size, their parts, and how they collide and look."""

import json

import numpy as np
import pytest
import trimesh

from planners.imported import imported_solids
from planners.scenario import build_scenario
from tests.step import JIG, PLATE, one_solid
from twin.cell import Cell
from twin.errors import InputError
from twin.io.attachment import files_once
from twin.pictures.surfaces import shape_surfaces

BAR = trimesh.creation.box([27, 1, 0.5]).export(file_type="stl")
SCENE = trimesh.Scene({"left": trimesh.creation.box(), "right": trimesh.creation.icosphere(1, 0.3)})
GLTF = {f"cad/{name}": content for name, content in SCENE.export(file_type="gltf").items()}
BUFFERS = [name for name in GLTF if name.endswith(".bin")]
FILES = {"bar.stl": BAR, "plate.step": PLATE, "jig.step": JIG, "ball.step": one_solid("ball", 30), **GLTF}
HOME = [0, -np.pi / 2, 0, -np.pi / 2, 0, 0]


def load(*obstacles, files=FILES, tool=None):
    def fetch(name):
        if name not in files:
            raise ValueError("there is no such file")
        return files[name]

    named = [{"name": f"o{index}", "xyz": [2000, 0, 0], **one} for index, one in enumerate(obstacles)]
    cell = {"robot": {"model": "ur5", "tool": tool}, "obstacles": named}
    task = {"kind": "motion", "start": {"joints": HOME}, "goal": {"joints": HOME}}
    return build_scenario({"units": {"length": "mm"}, "cell": cell, "task": task}, fetch)


@pytest.mark.parametrize(
    ("keys", "metres"),
    [
        ({"mesh": "plate.step"}, [0.12, 0.08, 0.02]),
        ({"mesh": "plate.step", "mesh_unit": "MM", "scale": 2}, [0.24, 0.16, 0.04]),
        ({"mesh": "jig.step", "mesh_parts": "clamp"}, [0.08, 0.02, 0.01]),
        ({"mesh": "bar.stl", "mesh_unit": "m", "scale": [0.1, 1, 2]}, [2.7, 1, 1]),
        ({"mesh": "cad/model.gltf"}, [1, 1, 1]),
        ({"mesh": ["cad/model.gltf", *BUFFERS], "mesh_unit": "cm"}, [0.01] * 3),
    ],
)
def test_a_mesh_has_its_true_size_and_keeps_it_when_stored(keys, metres):
    read = load(keys, keys)
    assert np.ptp(read.cell.obstacles[0].triangles(), axis=(0, 1)) == pytest.approx(metres, rel=1e-5)
    text = json.dumps(files_once(read.to_dict()))
    assert text.count('"content"') == 1 and build_scenario(json.loads(text)) == read


def with_buffer_at(address):
    header = json.loads(GLTF["cad/model.gltf"])
    header["buffers"][0]["uri"] = address
    return {"cad/model.gltf": json.dumps(header).encode(), "secret.bin": GLTF[BUFFERS[0]]}


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        ({"mesh": "plate.step", "mesh_unit": "m"}, {}, "states its own unit, which is not m"),
        ({"mesh": "plate.step", "scale": 1e4}, {}, "1200 m across"),
        ({"mesh": "bar.stl", "scale": 0.2}, {}, "`mesh_unit: in` for 137.2 mm"),
        ({"mesh": "bar.stl", "scale": -1}, {}, "scale: -1 must be more than 0"),
        ({"mesh": "bar.stl", "mesh_parts": "a"}, {}, "mesh_parts: .*names no parts"),
        ({"sphere": 50, "scale": 2}, {}, "scale: it is for a mesh"),
        ({"mesh": {"name": "a.stl", "sha256": "0" * 64}}, {}, "no earlier file"),
        ({"mesh": "cad/model.gltf"}, {BUFFERS[0]: GLTF[BUFFERS[0]][:-4]}, "needs a buffer of"),
        (
            {"mesh": "cad/model.gltf"},
            with_buffer_at("lost%20one.bin"),
            "'cad/lost one.bin': there is no such",
        ),
        ({"mesh": "cad/model.gltf"}, with_buffer_at("../secret.bin"), "outside its folder"),
    ],
)
def test_a_mistake_is_named(keys, changes, words):
    with pytest.raises(InputError, match=words):
        load(keys, files=FILES | changes)


def test_each_imported_solid_is_listed_with_its_size():
    jigs = [{"mesh": "jig.step"}] * 2
    scenario = load({"mesh": "bar.stl"}, *jigs)
    bar, jig = imported_solids(scenario)
    assert bar.startswith("o0: 27 × 1 × 0.5 mm, from bar.stl (read in mm") and "check its unit" in bar
    assert jig.startswith("o1, o2: 100 × 60 × 45 mm, from jig.step") and "4 parts" in jig
    assert " ".join(scenario.input_warnings).count("`mesh_unit: m` for 27 m") == 1


def test_the_meshes_of_a_gripper_are_no_imports_also_in_a_stored_scenario():
    data = load({"mesh": "plate.step"}).to_dict()
    data["cell"]["robot"] = {"model": "ur5e", "gripper": {"model": "robotiq-2f-85"}}
    stored = build_scenario(build_scenario(data).to_dict())
    assert [line.partition(":")[0] for line in imported_solids(stored)] == ["o0"]


def test_a_measured_distance_is_never_more_than_that_to_the_true_surface():
    """Two balls, one on the flange. Their triangles lie inside them, so are farther apart than they are."""
    tool = {"shapes": [{"mesh": "ball.step", "xyz": [0, 0, 200]}]}
    centre = Cell(load(tool=tool).cell).arm.tcp_pose(np.array(HOME)) @ [0, 0, 0.2, 1]
    ways = np.random.default_rng(0).normal(size=(6, 3))
    places = centre[:3] + 0.065 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    scene = Cell(
        load(*({"mesh": "ball.step", "xyz": list(at * 1000)} for at in places), tool=tool).cell
    ).scene
    gaps = list(scene.near_solids(np.array(HOME), scene.hand, 0.01).values())
    assert len(gaps) == 6 and 0.0048 < min(gaps) <= max(gaps) <= 0.005


def test_a_hit_names_the_part():
    flange = Cell(load().cell).arm.tcp_pose(np.array(HOME))[:3, 3] * 1000
    tool = {"shapes": [{"sphere": 3}]}
    jig = {
        "mesh": "jig.step",
        "mesh_parts": ["clamp 2", "pin"],
        "scale": 10,
        "xyz": list(flange - [800, 400, 400]),
    }
    hit = Cell(load(jig, tool=tool).cell).scene.collision(HOME)
    assert hit.obstacle == "o0" and "o0 (clamp 2)" in str(hit)


def test_a_file_s_colours_are_drawn_unless_the_shape_has_its_own():
    own, painted = load({"mesh": "jig.step"}, {"mesh": "jig.step", "color": "#ff0000"}).cell.obstacles
    assert [surface.color for surface in shape_surfaces(own, "#000000")] == [(0, 0, 0), (0.2, 0.4, 0.6)]
    assert [surface.color for surface in shape_surfaces(painted, "#000000")] == [(1, 0, 0)]


@pytest.mark.parametrize("fault", ["doubled", "doubled in reverse", "some reversed"])
def test_doubled_and_reversed_faces_are_shaded_like_sound_ones(fault):
    ball = trimesh.creation.icosphere(3, 100)
    faces = {
        "doubled": np.vstack([ball.faces, ball.faces]),
        "doubled in reverse": np.random.default_rng(0).permutation(
            np.vstack([ball.faces, ball.faces[:, ::-1]])
        ),
        "some reversed": np.where(np.arange(len(ball.faces))[:, None] % 3, ball.faces, ball.faces[:, ::-1]),
    }[fault]
    content = trimesh.Trimesh(ball.vertices, faces, process=False).export(file_type="stl")
    (shape,) = load({"mesh": "a.stl", "xyz": [0, 0, 0]}, files={"a.stl": content}).cell.obstacles
    (surface,) = shape_surfaces(shape, "#808080")
    assert len(surface.faces) == len(ball.faces)
    assert np.abs((surface.normals * surface.vertices).sum(axis=1)).min() > 0.0999
    wound = trimesh.triangles.normals(surface.vertices[surface.faces])[0]
    assert ((wound * surface.normals[surface.faces[:, 0]]).sum(axis=1) > 0.9).all()
