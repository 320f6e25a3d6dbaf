"""Fills the caches that the first picture would otherwise wait for."""

import matplotlib.font_manager  # noqa: F401 (Its first import lists the system's fonts.)
import numpy as np

from twin.pictures.raster import Raster
from twin.pictures.surfaces import Surface


def warm_up() -> None:
    """Draws one triangle, which compiles the raster's kernels."""
    triangle = Surface(np.eye(3), np.eye(3), np.array([[0, 1, 2]]), (1.0, 1.0, 1.0))
    raster = Raster(np.eye(4), (1, 1), [(triangle, np.eye(4))])
    image = np.zeros((1, 1, 3), np.uint8)
    raster.paint(image, colors=np.ones((1, 4)), lit=np.ones(1, bool), sun=raster, solid=raster)
