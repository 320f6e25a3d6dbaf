"""Depths and cuts, against the formulas for boxes."""

from itertools import pairwise

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from twin.collision.penetration import Pieces
from twin.collision.pockets import MAX_CUT, find_cut
from twin.collision.signed_distance import MeshDistance
from twin.collision.volume import Volume, overlap_depth
from twin.geometry.transforms import invert, move_points, transform

SEAT = np.eye(4)[None]


def box(size, xyz=(0, 0, 0), meshed=False):
    """In millimetres. As a mesh it is taken to be concave, and has small triangles."""
    mesh = trimesh.creation.box(np.divide(size, 1000)).apply_translation(np.divide(xyz, 1000))
    vertices = mesh.subdivide().subdivide().triangles if meshed else mesh.vertices[None]
    return Volume(Pieces(np.array(vertices), 0.0, np.eye(3)))


def depth_in_box(points, size):
    beyond = np.abs(points) - np.divide(size, 2000)
    return -np.linalg.norm(beyond.clip(0), axis=1) - beyond.max(axis=1).clip(max=0)


def way_through(*offsets):
    corners = np.divide([(0, 0, 0), *offsets], 1000)
    return np.array([transform(corner) for corner in corners])


def test_the_signed_distance_of_a_mesh_is_that_of_its_solid():
    rng = np.random.default_rng(0)
    pose = transform([0.1, 0.2, 0.3], Rotation.random(random_state=rng).as_matrix())
    triangles = move_points(pose, box([60, 40, 20], meshed=True).pieces.vertices)
    points = rng.uniform(-0.04, 0.04, (2000, 3))
    expected = depth_in_box(points, [60, 40, 20])
    assert (expected > 0).sum() > 100
    for faces in (triangles, triangles[:, ::-1]):
        assert MeshDistance(faces).depths(move_points(pose, points)) == pytest.approx(expected, abs=1e-7)


def test_an_open_bin_has_no_inside():
    triangles = box([60, 40, 20], meshed=True).pieces.vertices
    open_bin = triangles[triangles[..., 2].min(axis=1) < 0.0099]
    assert MeshDistance(open_bin).depths(np.zeros((1, 3))) == pytest.approx([-0.01], abs=1e-7)


def test_a_shape_that_is_buried_in_a_mesh_has_a_depth():
    assert overlap_depth(box([4, 4, 4]), box([60, 40, 20], meshed=True), np.eye(4)) > 0.008


def test_a_ball_is_as_deep_in_an_edge_or_a_corner_as_its_distance_says():
    centers = np.random.default_rng(2).uniform([0.03, 0.01, 0], [0.05, 0.04, 0.03], (40, 3))
    ball = Volume(Pieces(np.zeros((1, 1, 3)), 0.02, np.eye(3)))
    depths = [overlap_depth(ball, box([60, 40, 20]), transform(center)) for center in centers]
    assert depths == pytest.approx((0.02 + depth_in_box(centers, [60, 40, 20])).clip(0), abs=1e-5)


@pytest.mark.parametrize("radius", [0.01, 0.02, 0.03])
def test_a_finger_may_pass_a_ball_with_its_edge(radius):
    ball = Volume(Pieces(np.zeros((1, 1, 3)), radius, np.eye(3)))
    aside = 1000 * radius / np.sqrt(2) + 5.1  # in the ball's box, but clear of the ball
    finger = box([10, 10, 20], (aside, aside, 0))
    assert find_cut((finger,), (ball,), way_through((1, -1, 50)), SEAT, MAX_CUT) is None


@pytest.mark.parametrize("meshed_guest", [False, True])
@pytest.mark.parametrize("meshed_host", [False, True])
@pytest.mark.parametrize(
    ("offsets", "cuts"),
    [
        ([(0, 0, 80)], False),
        ([(0, 0, 31), (90, 0, 31)], False),
        ([(0.9, 0, 0), (0.9, 0, 80)], False),
        ([(1.4, 0, 0), (1.4, 0, 80)], True),
        ([(0, 0, 28), (90, 0, 28)], True),
        ([(10, 0, 80)], True),
        ([(0, 0, -2)], True),
    ],
)
def test_a_peg_leaves_its_pocket_only_along_its_axis(offsets, cuts, meshed_guest, meshed_host):
    peg = box([20, 20, 60], meshed=meshed_guest)
    block = box([100, 100, 50], (0, 0, -25), meshed_host)  # The peg is 30 mm deep in it.
    for way in (way_through(*offsets), way_through(*offsets)[::-1]):
        assert (find_cut((peg,), (block,), way, SEAT, MAX_CUT) is not None) == cuts


def test_a_thin_blade_does_not_pass_through_a_foil():
    blade, foil = box([0.3, 20, 20]), box([0.3, 50, 50], (10, 0, 0))
    assert find_cut((blade,), (foil,), way_through((30, 0, 0)), SEAT, MAX_CUT) is not None
    assert find_cut((blade,), (foil,), way_through((0, 0, 30)), SEAT, MAX_CUT) is None


def test_a_small_pin_beside_a_pocket_is_not_missed():
    plate = box([300, 300, 20])
    pin = box([0.5, 0.5, 8], (37, 91, 12), meshed=True)  # It reaches 2 mm into the plate's top.
    assert find_cut((plate,), (pin,), way_through((0, 0, -30)), SEAT, MAX_CUT) is None
    assert find_cut((plate,), (pin,), way_through((0, 0, 30)), SEAT, MAX_CUT) is not None


def test_a_square_peg_cannot_turn_in_its_pocket_and_a_ball_can():
    block = box([100, 100, 50], (0, 0, -25))
    turns = Rotation.from_euler("z", np.linspace(0, 40, 21)[:, None], degrees=True).as_matrix()
    way = np.array([transform([0, 0, 0], turn) for turn in turns])
    ball = Volume(Pieces(np.zeros((1, 1, 3)), 0.02, np.eye(3)))
    assert find_cut((box([20, 20, 60]),), (block,), way, SEAT, MAX_CUT) is not None
    assert find_cut((ball,), (block,), way[:3], SEAT, MAX_CUT) is None


def test_cuts_agree_with_dense_sampling_of_random_boxes():
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(30):
        guest, host = rng.uniform(8, 20, 3), rng.uniform(15, 30, 3)
        seat = transform(rng.uniform(-0.01, 0.01, 3), Rotation.random(random_state=rng).as_matrix())
        shift = rng.normal(0, 0.001, 3)
        way = np.array([transform(share * shift) @ seat for share in np.linspace(0, 1, 5)])
        skin = trimesh.sample.sample_surface(trimesh.creation.box(guest / 1000), 4000, seed=0)[0]
        points = np.vstack([move_points(pose, skin) for pose in way])
        from_pocket = -depth_in_box(move_points(invert(seat), points), guest)
        worst = np.minimum(depth_in_box(points, host), from_pocket).max()
        cut = find_cut((box(guest, meshed=True),), (box(host),), way, seat[None], MAX_CUT)
        if worst > 0.0013 or np.linalg.norm(shift) < 0.001:
            verdicts.append(cut is not None)
            assert verdicts[-1] == (worst > 0.0013)
    assert sum(verdicts) > 3 and not all(verdicts)


def test_a_peg_that_wavers_on_its_way_out_cuts_as_dense_sampling_says():
    rng, verdicts = np.random.default_rng(3), []
    peg, block = [10, 14, 30], [60, 60, 40]
    skin = trimesh.sample.sample_surface(trimesh.creation.box(np.divide(peg, 1000)), 3000, seed=0)[0]
    for _ in range(40):
        seat = transform([0, 0, rng.uniform(0.002, 0.02)], Rotation.from_rotvec([0, 0, 1.0]).as_matrix())
        outwards = rng.choice([-2.0, 40.0], p=[0.2, 0.8]) * np.linspace(0.25, 1, 4)
        way = seat @ way_through(*np.column_stack([rng.normal(0, 0.5, (4, 2)), outwards]))
        between = np.vstack([np.linspace(first, last, 8) for first, last in pairwise(way)])
        points = np.vstack([move_points(pose, skin) for pose in between])
        from_pocket = -depth_in_box(move_points(invert(seat), points), peg)
        worst = np.minimum(depth_in_box(points, block), from_pocket).max()
        if abs(worst - MAX_CUT) > 0.0002:
            verdicts.append(find_cut((box(peg),), (box(block),), way, seat[None], MAX_CUT) is not None)
            assert verdicts[-1] == (worst > MAX_CUT)
    assert 5 < sum(verdicts) < len(verdicts) - 5
