from dataclasses import replace

import numpy as np
import pytest

from twin.bullet import Client
from twin.description.shape import Shape
from twin.geometry.transforms import move_points, quat_from_rotation
from twin.pictures.camera import Camera, choose_camera
from twin.pictures.playback import Drawable, Playback, StopMarker
from twin.pictures.raster import NOTHING, Raster, _fill, _shade
from twin.pictures.still import BACKGROUND, draw_still, find_labels
from twin.pictures.surfaces import shape_surface
from twin.pictures.warm_up import warm_up

FOCUS = np.vstack([np.eye(3), -np.eye(3)]) / 2
FROM_ABOVE = Camera(-np.pi / 2, np.pi / 2, FOCUS)


def body(name, layer, color, **shape):
    return Drawable(name, layer, (shape_surface(Shape(**shape), color),))


@pytest.mark.parametrize("seed", range(3))
def test_each_pixel_shows_what_a_ray_through_it_hits_first(seed):
    rng, size, client = np.random.default_rng(seed), (90, 60), Client()
    boxes = [
        Shape(
            box=rng.uniform(0.1, 0.7, 3).tolist(),
            xyz=rng.uniform(-0.6, 0.6, 3).tolist(),
            rpy=rng.uniform(-3, 3, 3).tolist(),
        )
        for _ in range(8)
    ]
    for box in boxes:
        solid = client.createCollisionShape(client.GEOM_BOX, halfExtents=np.divide(box.box, 2))
        client.createMultiBody(0, solid, -1, box.xyz, quat_from_rotation(box.matrix()))
    pixel_from_world = Camera(rng.uniform(-3, 3), rng.uniform(-1, 1), FOCUS).pixel_from_world(size)
    raster = Raster(pixel_from_world, size, [(shape_surface(box, "#808080"), np.eye(4)) for box in boxes])

    rows, columns = np.indices(size[::-1]).reshape(2, -1) + 0.5
    ends = [np.column_stack([columns, rows, np.full(len(rows), height)]) for height in (150, -150)]
    hits = client.rayTestBatch(*(move_points(np.linalg.inv(pixel_from_world), end) for end in ends))
    same = np.array([hit[0] for hit in hits]) == raster.tags.ravel()
    drawn = same & (raster.tags.ravel() != NOTHING)
    assert same.mean() > 0.99 and drawn.mean() > 0.1
    heights = 150 - 300 * np.array([hit[2] for hit in hits])
    assert np.percentile(np.abs(heights[drawn] - raster.heights.ravel()[drawn]), 95) < 0.3
    facing = (np.array([hit[4] for hit in hits]) * raster.normals.reshape(-1, 3)).sum(axis=1)
    assert np.percentile(facing[drawn], 10) > 0.99


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_a_picture_needs_no_kernel_but_those_that_warming_up_compiles(index_type):
    warm_up()
    box = shape_surface(Shape(box=(1, 1, 1)), "#808080")
    drawn = Drawable("box", "obstacle", (replace(box, faces=box.faces.astype(index_type)),))
    draw_still(Playback((drawn,)), FROM_ABOVE, 0, (20, 20), collision=False)
    assert len(_fill.signatures) == len(_shade.signatures) == 1


def test_the_view_from_above_is_a_map_and_not_its_mirror_image():
    east, north = move_points(FROM_ABOVE.pixel_from_world((100, 100)), np.eye(3)[:2] / 4)
    assert east[0] > 60 and east[1] == pytest.approx(50)
    assert north[1] < 40 and north[0] == pytest.approx(50)


def test_a_keep_out_volume_tints_what_lies_behind_it_and_not_what_lies_before():
    zone = body("zone", "keep_out", "#ff0000", box=(0.9, 0.9, 0.1))
    below = body("below", "obstacle", "#0000ff", box=(0.2, 0.2, 0.1), xyz=(-0.25, 0, -0.3))
    above = body("above", "obstacle", "#0000ff", box=(0.2, 0.2, 0.1), xyz=(0.25, 0, 0.3))
    still = draw_still(Playback((zone, below, above)), FROM_ABOVE, 0, (100, 100), collision=False)
    behind, before = still.getpixel((29, 50)), still.getpixel((71, 50))
    assert behind[2] > 2 * behind[0] > 100 and before[0] < 20
    assert still.getpixel((1, 1)) == BACKGROUND


def test_the_camera_looks_past_a_wall_and_through_a_closed_box():
    part = body("part", "part", "#ff0000", sphere=0.2)
    stops = (StopMarker("a", np.array([0.1, 0, 0.2])), StopMarker("b", np.array([-0.1, 0, 0.2])))
    for side in (-1, 1):
        wall = body("wall", "obstacle", "#808080", box=(20, 0.02, 20), xyz=(0, 0.3 * side, 0))
        camera = choose_camera(Playback((part, wall), stops=stops))
        assert camera.axes()[2, 1] * side < 0 and not camera.see_through
    hood = body("hood", "obstacle", "#808080", box=(1, 1, 1))
    assert choose_camera(Playback((part, hood), stops=stops)).see_through == {hood}


def test_a_label_lies_on_the_visible_part_of_its_body():
    table = body("table", "obstacle", "#808080", box=(1, 1, 0.1))
    cover = body("cover", "obstacle", "#808080", box=(0.7, 1, 0.1), xyz=(0.15, 0, 0.1))
    hidden = body("hidden", "obstacle", "#808080", sphere=0.02)
    labels = {
        label.body.name: label for label in find_labels(Playback((table, cover, hidden)), FROM_ABOVE, 0)
    }
    assert list(labels) == ["cover", "table"]
    assert labels["table"].point[[0, 2]] == pytest.approx([-0.35, 0.05], abs=0.01)
