"""The gaps that a motion never changes, such as shoulder to bench. They would hide the least clearance."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from twin.arrays import Array
from twin.collision.bvh import SOLID
from twin.collision.model import IGNORED
from twin.collision.scene import PlanningScene
from twin.verification.collisions import FAR, Finding, surroundings, tightest
from twin.verification.visits import Segment, VisitedPath

_INNER_FRAMES = 2  # Only the links on so many joints can keep a gap by the arm's build.
_STEADY = 0.001  # metres by which such a gap may vary, as a link's pieces are not quite round
_LOOKS = 16

Gap = tuple[int, int]  # a link's body, and an obstacle


def least_clearance(visited: VisitedPath) -> Finding:
    """The tightest point against the surroundings. A steady gap is checked, but named only if it fails."""
    if not (gaps := steady_gaps(visited)):
        return tightest(visited.segments, surroundings, FAR)
    if not (steady := tightest(_with_gaps(visited.segments, gaps, alone=True), surroundings)).free:
        return steady
    return tightest(_with_gaps(visited.segments, gaps, alone=False), surroundings, FAR)


def changing_segments(visited: VisitedPath) -> list[Segment]:
    """The path's segments, in scenes that leave the steady gaps out."""
    return _with_gaps(visited.segments, steady_gaps(visited), alone=False)


def steady_gaps(visited: VisitedPath) -> list[Gap]:
    """The gaps between an inner link and an obstacle that stay the same all along the path."""
    scene, model, path = visited.segments[0].scene, visited.model, visited.path
    inner = np.array(
        [still is None and model.bodies[body].frame <= _INNER_FRAMES for body, still in scene.pairs]
    )
    looks = path[np.linspace(0, len(path) - 1, _LOOKS).astype(int)]
    leaves = scene.slacks(looks[[0, _LOOKS // 2, -1]], np.where(inner, FAR, -np.inf))[1][..., 1]
    nearest = {
        (int(pair), int(scene.geometry.nodes[leaves[row, pair], SOLID]))
        for row, pair in np.argwhere(leaves >= 0)
    }
    gaps = []
    for pair, solid in sorted(nearest):
        if solid not in model.obstacles or model.signal_of(solid):
            continue
        gap = (scene.pairs[pair][0], solid)
        chosen = np.arange(len(scene.pairs)) == pair
        alone = _scene_with(scene, [gap], alone=True)
        slacks = alone.slacks(looks, np.where(chosen, FAR, -np.inf))[0][:, pair]
        least = np.where(chosen, slacks.max() - _STEADY, -np.inf)
        if np.ptp(slacks) < _STEADY and (alone.slacks(path, least)[1] < 0).all():
            gaps.append(gap)
    return gaps


def _with_gaps(segments: Sequence[Segment], gaps: Sequence[Gap], alone: bool) -> list[Segment]:
    return [replace(segment, scene=_scene_with(segment.scene, gaps, alone)) for segment in segments]


def _scene_with(scene: PlanningScene, gaps: Sequence[Gap], alone: bool) -> PlanningScene:
    """With those gaps `alone`, or else with all but those."""
    required: Array = scene.geometry.required.copy()
    chosen = np.zeros(required[:, :-1].shape, bool)
    for body, solid in gaps:
        if (body, None) in scene.pairs:
            chosen[scene.pairs.index((body, None)), solid] = True
    required[:, :-1][chosen != alone] = IGNORED
    if alone:
        required[~chosen.any(axis=1)] = IGNORED
    narrowed = copy(scene)
    narrowed.geometry = scene.geometry._replace(required=required)
    return narrowed
