"""Draws triangles without a display or a graphics card.

PyBullet's own software renderer has no translucency, which keep-out volumes need.
"""

from collections.abc import Iterable

import numpy as np

from twin.arrays import Array
from twin.compiling import kernel
from twin.geometry.transforms import move_points
from twin.pictures.surfaces import Surface

NOTHING = -1


class Raster:
    """For each pixel, the nearest surface: its height towards the viewer, its world normal and its tag.

    `pixel_from_world` (4, 4) gives the column, the row and that height, all in pixels.
    """

    def __init__(
        self,
        pixel_from_world: Array,
        size: tuple[int, int],
        placed: Iterable[tuple[Surface, Array]],
        boldness: float = 1.0,
    ) -> None:
        """Tags count the surfaces given, each with its world pose. `boldness` widens the lines."""
        self.pixel_from_world = pixel_from_world
        self.heights = np.full(size[::-1], -np.inf, np.float32)
        self.normals = np.zeros((*size[::-1], 3), np.float32)
        self.tags = np.full(size[::-1], NOTHING, np.int32)
        scale = float(np.linalg.norm(pixel_from_world[0, :3]))
        for tag, (surface, pose) in enumerate(placed):
            points = move_points(pixel_from_world @ pose, surface.swollen(boldness / scale))
            normals = surface.normals @ pose[:3, :3].T
            faces = np.ascontiguousarray(surface.faces, np.int64)  # Each other type would be compiled too.
            _fill(points, normals, faces, tag, self.heights, self.normals, self.tags)

    def covers(self, points: Array, slack: float) -> Array:
        """The tag (n) of what stands more than `slack` pixels before each world point, or NOTHING."""
        x, y, height = move_points(self.pixel_from_world, points).T
        rows, columns = self.tags.shape
        at = np.clip(y, 0, rows - 1).astype(int), np.clip(x, 0, columns - 1).astype(int)
        return np.where(self.heights[at] > height + slack, self.tags[at], NOTHING)

    def paint(self, image: Array, colors: Array, lit: Array, sun: "Raster", solid: "Raster") -> None:
        """Shades onto an image (rows, columns, 3), but not where `solid` is nearer.

        For each tag, `colors` has red, green, blue and opacity, and `lit` is false for a line, which
        takes neither light nor an outline.
        """
        eye, sunward = (
            row / np.linalg.norm(row) for row in (self.pixel_from_world[2, :3], sun.pixel_from_world[2, :3])
        )
        sun_from_pixel = sun.pixel_from_world @ np.linalg.inv(self.pixel_from_world)
        sun_scale = float(np.linalg.norm(sun.pixel_from_world[2, :3]))
        nudge = sun.pixel_from_world[:3, :3] * 2 / sun_scale
        layers = self.heights, self.normals, self.tags
        _shade(image, *layers, colors, lit, solid.heights, eye, sunward, sun.heights, sun_from_pixel, nudge)


@kernel
def _fill(
    points: Array, normals: Array, faces: Array, tag: int, heights: Array, facing: Array, tags: Array
) -> None:
    rows, columns = heights.shape
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        ax, ay, bx, by, cx, cy = (
            points[a, 0],
            points[a, 1],
            points[b, 0],
            points[b, 1],
            points[c, 0],
            points[c, 1],
        )
        area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay)
        top, bottom = max(min(ay, by, cy) - 0.5, 0.0), min(max(ay, by, cy) - 0.5, rows - 1.0)
        if abs(area) < 1e-12 or top > bottom:
            continue
        side = 1.0 if area < 0 else -1.0  # An open mesh shows its back, which is lit like its front.
        b_slope, c_slope = (cy - ay) / area, (ay - by) / area
        for row in range(int(np.ceil(top)), int(bottom) + 1):
            # Along a row the corners' weights are linear, and each must not be negative.
            dy, dx = row + 0.5 - ay, 0.5 - ax
            b_start = b_slope * dx - (cx - ax) / area * dy
            c_start = c_slope * dx + (bx - ax) / area * dy
            left, right = 0.0, columns - 1.0
            for start, slope in (
                (b_start, b_slope),
                (c_start, c_slope),
                (1 - b_start - c_start, -b_slope - c_slope),
            ):
                if slope > 0:
                    left = max(left, -start / slope - 1e-6)
                elif slope < 0:
                    right = min(right, -start / slope + 1e-6)
            if left > right:
                continue
            for column in range(int(np.ceil(left)), int(right) + 1):
                wb, wc = b_start + b_slope * column, c_start + c_slope * column
                wa = 1 - wb - wc
                height = wa * points[a, 2] + wb * points[b, 2] + wc * points[c, 2]
                if height > heights[row, column]:
                    heights[row, column], tags[row, column] = height, tag
                    for k in range(3):
                        facing[row, column, k] = side * (
                            wa * normals[a, k] + wb * normals[b, k] + wc * normals[c, k]
                        )


@kernel
def _shade(
    image: Array,
    heights: Array,
    normals: Array,
    tags: Array,
    colors: Array,
    lit: Array,
    solid_heights: Array,
    eye: Array,
    sun: Array,
    sun_heights: Array,
    sun_from_pixel: Array,
    nudge: Array,
) -> None:
    rows, columns = tags.shape
    half = (eye + sun) / np.sqrt(((eye + sun) ** 2).sum())
    spot = np.empty(3)
    for row in range(rows):
        for column in range(columns):
            tag, height = tags[row, column], heights[row, column]
            if tag == NOTHING or height < solid_heights[row, column]:
                continue
            light, gleam, opacity = 1.0, 0.0, colors[tag, 3]
            if lit[tag]:
                x, y, z = normals[row, column, 0], normals[row, column, 1], normals[row, column, 2]
                for k in range(3):  # A step along the normal keeps a surface out of its own shadow.
                    turn = sun_from_pixel[k, 0] * (column + 0.5) + sun_from_pixel[k, 1] * (row + 0.5)
                    step = nudge[k, 0] * x + nudge[k, 1] * y + nudge[k, 2] * z
                    spot[k] = turn + sun_from_pixel[k, 2] * height + sun_from_pixel[k, 3] + step
                sunny, u, v = 1.0, int(spot[0]), int(spot[1])
                if 1 <= u < sun_heights.shape[1] - 1 and 1 <= v < sun_heights.shape[0] - 1:
                    for i in range(v - 1, v + 2):
                        for j in range(u - 1, u + 2):
                            sunny -= (sun_heights[i, j] > spot[2] + 1.5) / 9
                sunward = max(x * sun[0] + y * sun[1] + z * sun[2], 0.0)
                light = (
                    0.48
                    + 0.08 * z
                    + 0.28 * abs(x * eye[0] + y * eye[1] + z * eye[2])
                    + 0.34 * sunward * sunny
                )
                gleam = 0.14 * sunny * max(x * half[0] + y * half[1] + z * half[2], 0.0) ** 32
                for i, j in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
                    if 0 <= i < rows and 0 <= j < columns and heights[i, j] <= height:
                        bend = x * normals[i, j, 0] + y * normals[i, j, 1] + z * normals[i, j, 2]
                        apart = tags[i, j] == NOTHING or height - heights[i, j] > 12
                        if apart or (bend < 0.75 and lit[tags[i, j]]):
                            light, opacity = light * 0.6, min(opacity * 2.5, 1.0)
                            break
            for k in range(3):
                shown = 255 * min(colors[tag, k] * light + gleam, 1.0)
                image[row, column, k] = opacity * shown + (1 - opacity) * image[row, column, k]
