"""The UR10e drawn from tubes and caps, for an install without the package that has the vendor's meshes.

It is only looked at: nothing is checked against it. The sizes are in millimetres, in each link's frame.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.robot.chain import Visual
from twin.robot.ur.meshes import vendor_meshes
from twin.robot.ur.table import arm_tables

_SIDES = 40
_HOUSING = (0.36, 0.36, 0.36)
_BAND = (0.03, 0.03, 0.03)
_METAL = (0.95, 0.95, 0.95)
_CAP = (0.56, 0.79, 0.93)
_CAP_ROUNDING = 0.2  # of its radius
_X = np.array([1.0, 0.0, 0.0])
_Y = np.array([0.0, 1.0, 0.0])
_Z = np.array([0.0, 0.0, 1.0])


class _JointSize(NamedTuple):
    """A joint's housing. Its cap slopes, so each pair has a height at the neck's side, and opposite it."""

    radius: float
    cap_rim: tuple[float, float]
    cap_top: tuple[float, float]


_LARGE = _JointSize(75, (80, 28), (95, 84))
_MEDIUM = _JointSize(58, (63, 9), (74, 58))
_SMALL = _JointSize(45, (46, 10), (58, 48))


def simple_visuals(model: str, link: str) -> Sequence[Visual]:
    """The looks of a link, or none if the vendor's are installed.

    Args:
        model: A built-in model's name.
        link: One of `LINKS`.
    """
    if arm_tables()[model].build != "ur10e" or vendor_meshes(model):
        return ()
    return _ur10e()[link]


@cache
def _ur10e() -> dict[str, list[Visual]]:
    origin = np.zeros(3)
    at_shoulder, at_elbow = np.array([0, 0, 176]), np.array([-612.7, 0, 176])
    below_elbow, at_wrist = np.array([0, 0, 39]), np.array([-571.55, 0, 39])
    return {
        "base": [
            _tube(_HOUSING, origin, _Z, (0, 95), (20, 95), (75, 75), (85, 75)),
            _tube(_BAND, origin, _Z, (85, 75), (99, 75)),
        ],
        "shoulder": [
            *_housing(_LARGE, origin, _Z, -_Y, depth=82, neck=80),
            _tube(_BAND, origin, -_Y, (80, 75), (95, 75)),
        ],
        "upper_arm": [
            *_housing(_LARGE, at_shoulder, _Z, -_X, depth=81, neck=80),
            _tube(_BAND, at_shoulder, -_X, (80, 75), (93, 75)),
            _tube(_METAL, at_shoulder, -_X, (93, 75), (118, 55), (530, 55), (540, 58)),
            _tube(_BAND, at_elbow, _X, (60, 58), (73, 58)),
            *_housing(_MEDIUM, at_elbow, _Z, _X, depth=64, neck=60),
            _tube(_BAND, at_elbow, -_Z, (64, 58), (77, 58)),
        ],
        "forearm": [
            _bend(np.array([-60, 0, 99]), reach=60, radius=58),
            _tube(_BAND, below_elbow, -_X, (60, 58), (76, 58)),
            _tube(_METAL, below_elbow, -_X, (76, 58), (97, 43), (500, 43), (509, 45)),
            _tube(_BAND, at_wrist, _X, (54, 45), (63, 45)),
            *_housing(_SMALL, at_wrist, -_Z, _X, depth=57, neck=54),
            _tube(_BAND, at_wrist, _Z, (57, 45), (67, 45)),
        ],
        "wrist_1": [
            *_housing(_SMALL, origin, _Y, -_Z, depth=57, neck=68),
            _tube(_BAND, origin, -_Y, (57, 45), (67, 45)),
        ],
        "wrist_2": [
            *_housing(_SMALL, origin, -_Y, -_Z, depth=57, neck=53),
            _tube(_BAND, origin, _Y, (57, 45), (68, 45)),
        ],
        "wrist_3": [_tube(_METAL, origin, _Z, (-49, 45), (-7, 45), (-7, 31.5), (0, 31.5))],
    }


def _housing(
    size: _JointSize, centre: Array, to_cap: Array, to_neck: Array, depth: float, neck: float
) -> list[Visual]:
    """A cylinder that reaches `depth` below its centre, with its cap and a neck of length `neck`."""

    def ring(heights: Sequence[float] | Array, radius: float) -> Array:
        middle, slope = (heights[0] + heights[1]) / 2, (heights[0] - heights[1]) / (2 * size.radius)
        sloping = to_neck + slope * to_cap
        return _ring(centre + middle * to_cap, radius * sloping, radius * np.cross(to_cap, to_neck))

    rounding = _CAP_ROUNDING * size.radius
    cap = [ring(size.cap_rim, size.radius + 1)]
    for angle in np.linspace(0, np.pi / 2, 5):
        heights = np.subtract(size.cap_top, rounding * (1 - np.sin(angle)))
        cap.append(ring(heights, size.radius + 1 - rounding * (1 - np.cos(angle))))
    body = [ring((-depth, -depth), size.radius), ring(size.cap_rim, size.radius)]
    neck_radius = size.radius - 0.5  # so that the two cylinders do not flicker where they would touch
    return [
        _skin(_HOUSING, body),
        _skin(_CAP, cap),
        _tube(_HOUSING, centre, to_neck, (0, neck_radius), (neck, neck_radius)),
    ]


def _tube(color: tuple[float, ...], origin: Array, axis: Array, *profile: tuple[float, float]) -> Visual:
    """About x, y or z. The profile has distances along the axis, each with the radius there."""
    across = np.roll(axis, 1)
    sideways = np.cross(axis, across)
    rings = [_ring(origin + along * axis, radius * across, radius * sideways) for along, radius in profile]
    return _skin(color, rings)


def _bend(centre: Array, reach: float, radius: float) -> Visual:
    """A quarter of a torus about y, from +x of its centre to -z."""
    outwards = [np.cos(angle) * _X - np.sin(angle) * _Z for angle in np.linspace(0, np.pi / 2, 11)]
    return _skin(_HOUSING, [_ring(centre + reach * way, radius * way, -radius * _Y) for way in outwards])


def _ring(centre: Array, first_radius: Array, second_radius: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    return centre + np.outer(np.cos(angles), first_radius) + np.outer(np.sin(angles), second_radius)


def _skin(color: tuple[float, ...], rings: list[Array]) -> Visual:
    """The closed surface, in metres, through rings that run anticlockwise about the way to the next."""
    first, last = (np.tile(ring.mean(axis=0), (_SIDES, 1)) for ring in (rings[0], rings[-1]))
    points = np.array([first, *rings, last]) / 1000
    onward = np.roll(points, -1, axis=1)
    lower = np.stack([points[1:-1], onward[1:-1], onward[2:]], axis=2)
    upper = np.stack([points[:-2], onward[1:-1], points[1:-1]], axis=2)
    return Visual(np.vstack([lower, upper]).reshape(-1, 3, 3), color)
