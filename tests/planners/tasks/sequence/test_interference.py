import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

from planners.planning import plan
from planners.scenario import build_scenario
from planners.tasks.sequence.product import Product
from planners.tasks.sequence.task import DIRECTIONS, heading
from tests.planners.tasks.sequence.products import scenario
from twin.errors import InputError, PlanningError

SIDEWAYS = {"+x", "-x", "+y", "-y"}


def product_of(*parts, meshes=None, **task):
    named = [{"name": f"p{index}", **part} for index, part in enumerate(parts)]
    data = {"units": {"length": "mm", "angle": "deg"}, "task": {"kind": "sequence", "parts": named, **task}}
    return Product.of(build_scenario(data, lambda name: meshes[name].export(file_type="stl")).task)


def blocked(product, part=0, by=1):
    return {way for bit, way in enumerate(DIRECTIONS) if product.blocked[part, by] >> bit & 1}


def box(size, xyz=(0, 0, 0), **pose):
    return {"shapes": [{"box": size, "xyz": xyz, **pose}]}


def rod(radius, length, **pose):
    return {"cylinder": {"radius": radius, "length": length}, **pose}


@pytest.mark.parametrize(
    ("gap", "touches"), [(-0.1, True), (0, True), (0.1, True), (0.3, False), (50, False)]
)
def test_a_box_on_another_is_blocked_only_from_below(gap, touches):
    product = product_of(box([10, 10, 10], (0, 0, 10 + gap)), box([40, 40, 10]))
    assert blocked(product) == {"+z"} and blocked(product, 1, 0) == {"-z"}
    assert product.strength[0, 1] == product.strength[1, 0] == touches


@pytest.mark.parametrize(("ledge", "expected"), [(0, set()), (0.15, set()), (0.25, {"-z"})])
def test_a_ledge_blocks_once_it_is_wider_than_the_tolerance(ledge, expected):
    assert blocked(product_of(box([900, 900, 5]), box([900, 900, 5], (900 - ledge, 0, 30)))) == expected


@pytest.mark.parametrize(("depth", "closed"), [(30, set()), (20, {"+z"})], ids=["through", "blind"])
def test_a_shaft_slides_in_a_bore_of_its_own_size(depth, closed):
    bore = rod(12, depth, xyz=(0, 0, 15 - depth / 2))
    product = product_of({"shapes": [bore | {"rpy": (0, 0, 7)}]}, box([50, 50, 30]) | {"holes": [bore]})
    assert blocked(product) == SIDEWAYS | closed
    assert product.strength[0, 1] == 1


@pytest.mark.parametrize("inside_out", [False, True])
def test_meshes_stay_hollow_and_their_facets_do_not_block(inside_out):
    ring = trimesh.creation.annulus(15, 25, 20, sections=32)
    if inside_out:
        ring.invert()
    meshes = {"ring.stl": ring, "pin.stl": trimesh.creation.cylinder(15, 60, sections=45)}
    parts = [{"shapes": [{"mesh": name, "xyz": (300, 0, 0), "rpy": (0, 90, 0)}]} for name in meshes]
    assert blocked(product_of(*parts, meshes=meshes)) == {"+y", "-y", "+z", "-z"}


def test_a_slight_taper_comes_out_one_way():
    outlines = {
        "plug.stl": ([[0, 0], [10, 0], [11, 50], [0, 50]], 40),
        "seat.stl": ([[10, 0], [20, 0], [20, 50], [11, 50], [10, 0]], 33),
    }
    meshes = {
        name: trimesh.creation.revolve(line, sections=count) for name, (line, count) in outlines.items()
    }
    assert blocked(
        product_of(*({"shapes": [{"mesh": name}]} for name in meshes), meshes=meshes)
    ) == SIDEWAYS | {"+z"}


def test_turned_boxes_agree_with_a_library_of_solids():
    rng = np.random.default_rng(0)
    parts = [
        box(
            rng.uniform(5, 40, 3).tolist(),
            rng.uniform(-35, 35, 3).tolist(),
            rpy=rng.uniform(-90, 90, 3).tolist(),
        )
        for _ in range(12)
    ]
    product = product_of(*parts, tolerance=0.001)
    shapes = [
        part.shapes[0]
        for part in scenario({"parts": [{"name": str(i), **p} for i, p in enumerate(parts)]}).task.parts
    ]
    solids = [Manifold.cube(shape.box, center=True).transform(shape.matrix()[:3]) for shape in shapes]
    for part, by in permutations(range(12), 2):
        swept = {
            way: Manifold.batch_hull([solids[part], solids[part].translate(-heading(way))])
            for way in DIRECTIONS
        }
        assert blocked(product, part, by) == {
            way for way in DIRECTIONS if not (swept[way] ^ solids[by]).is_empty()
        }
    assert 0.1 < (product.blocked > 0).mean() < 0.9


def test_typed_entries_add_to_derived_ones():
    product = product_of(
        box([10, 10, 10], (0, 0, 10)),
        box([40, 40, 10]),
        {},
        blocks=[{"part": "p1", "by": "p0", "directions": ["+x"]}],
        connections=[{"parts": ["p0", "p1"], "strength": 0}, {"parts": ["p2", "p1"], "strength": 2}],
    )
    assert blocked(product) == {"+z", "-x"}
    assert product.strength.tolist() == [[0, 1, 0], [1, 0, 2], [0, 2, 0]]


@pytest.mark.parametrize("cavity", [[], [{"sphere": 8}]], ids=["buried", "enclosed"])
def test_a_part_inside_another_is_named_with_it(cavity):
    parts = [
        {"name": "lid", **box([20, 20, 2], (0, 0, 11))},
        {"name": "ball", "shapes": [{"sphere": 5}]},
        {"name": "case", **box([20, 20, 20]), "holes": cavity},
    ]
    with pytest.raises(PlanningError, match=r"^'ball' and 'case' lock each other.*task\.tolerance"):
        plan(scenario({"parts": parts}))


def test_solids_that_make_no_sense_are_refused():
    with pytest.raises(InputError, match="leave nothing"):
        product_of(box([10, 10, 10]) | {"holes": [{"sphere": 20}]})
    cube = trimesh.creation.box([20, 20, 20])
    open_cube, mixed = (
        trimesh.Trimesh(cube.vertices, faces)
        for faces in (cube.faces[1:], [cube.faces[0, ::-1], *cube.faces[1:]])
    )
    with pytest.raises(InputError, match="must be closed"):
        product_of({"shapes": [{"mesh": "a.stl"}], "holes": [rod(2, 30)]}, meshes={"a.stl": open_cube})
    with pytest.raises(InputError, match="recalculate its normals"):
        product_of({"shapes": [{"mesh": "a.stl"}]}, meshes={"a.stl": mixed})


def test_meshes_that_are_alive_at_exit_are_not_listed_as_leaks():
    program = """
import gc
from planners.scenario import load_scenario
from planners.tasks.sequence.solids import meshes_of
cycle = [meshes_of(part, 1e-4) for part in load_scenario("valve").task.parts]
cycle.append(cycle)
gc.freeze()  # As the command does.
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
