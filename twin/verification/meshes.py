"""What the collision checks cannot see in a user's meshes. The reviewer is told of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from twin.arrays import Array, Points, Triangles
from twin.cell import Cell
from twin.collision.enclosure import encloses
from twin.description.mesh_file import doubt_of_unit
from twin.description.robot import RobotDescription
from twin.description.shape import Shape
from twin.errors import listed
from twin.geometry.transforms import move_points
from twin.io.mesh import read_mesh
from twin.job.job import Job
from twin.job.steps import Attach
from twin.robot.urdf.tree import read_tree
from twin.verification.check import Check, warning
from twin.verification.visits import VisitedPath

_ASIDE = np.array([1.37e-6, 0.71e-6, 1.13e-6])  # metres, so that no ray runs through an edge of a tidy mesh
_SAME_FACE = 1e-7  # metres between two crossings of a face that is stored twice
_WHOLE_FILES_SINCE = 3  # the first edition of the rules that refuses a misread file, and warns of its unit


def check_meshes(cell: Cell, job: Job, visited: VisitedPath) -> Iterator[Check]:
    """Warns of a body that may be inside a mesh, and of what is left out of a mesh unasked."""
    if found := list(_surrounded(visited)):
        doubt = "its faces do not make a closed solid, so it is taken to be hollow; repair it if it is solid"
        yield warning("inside mesh", f"{listed(found)}: {doubt}")
    carried = [shape for step in job.steps if isinstance(step, Attach) for shape in step.part.shapes]
    tools = dict.fromkeys(arm.tool for arm in job.arms(cell.arm))
    on_flange = [shape for tool in tools for shape in tool.shapes if isinstance(shape, Shape)]
    zones = cell.description.zones or ()
    shapes: list[Shape] = [*cell.description.obstacles, *zones, *on_flange, *carried]
    if found := list(dict.fromkeys(_left_out(shapes))):
        problem = "these lie under a part that `mesh_parts` names, but are not named, and so not checked"
        yield warning("mesh parts", f"{problem}: {listed(found)}")
    if cell.rules >= _WHOLE_FILES_SINCE:
        yield from _refuse_misread_files(cell.description.robot, shapes)
    else:
        yield from _doubt_units(shapes)


def _refuse_misread_files(robot: RobotDescription, shapes: Sequence[Shape]) -> Iterator[Check]:
    """A scenario that holds such a file opens, as a release may have stored it. But it gets no new plan."""
    files = [shape.mesh for shape in shapes if shape.mesh is not None]
    if robot.urdf is not None and robot.meshes is not None:
        links = read_tree(robot.urdf).links.values()
        files += [robot.meshes[solid.mesh] for link in links for solid in link.solids if solid.mesh]
    for file in dict.fromkeys(files):
        for fault in read_mesh(file.name, file.content).findings.faults:
            yield Check(name="mesh file", passed=False, detail=f"'{file.name}' {fault}")


def _doubt_units(shapes: Sequence[Shape]) -> Iterator[Check]:
    """An earlier plan does not say whether its `mesh_unit` was given or assumed."""
    doubts = []
    for shape in shapes:
        if shape.mesh is not None and shape.mesh_unit is not None:
            scale = (np.ones(3) * (shape.scale or 1.0)).tolist()
            doubts.append(doubt_of_unit(shape.mesh, shape.mesh_unit, scale, getattr(shape, "name", None)))
    return (warning("input", doubt) for doubt in dict.fromkeys(doubts) if doubt)


def _left_out(shapes: Sequence[Shape]) -> Iterator[str]:
    """The parts under a chosen one that no shape takes from that file."""
    for file in dict.fromkeys(shape.mesh for shape in shapes if shape.mesh_parts):
        uses = [shape for shape in shapes if shape.mesh == file and shape.mesh_parts]
        mesh = uses[0].file()
        names = list({name for shape in uses for name in shape.mesh_parts or ()})
        taken = set(mesh.parts_named(names))
        yield from (part.name for part in mesh.parts_under(names) if part not in taken)


def _surrounded(visited: VisitedPath) -> Iterator[str]:
    """The meshes around the arm at its start, or around a part once it keeps its clearance from them.

    The clearance check finds a body inside a mesh only if the faces are closed and all face one way.
    """
    model, base = visited.model, visited.arm.world_from_base[:3, 3]
    meshes = model.environment.meshes
    if not meshes:
        return
    for (index, (triangles, box)), points in zip(meshes.items(), _first_places(visited), strict=True):
        inside = ((box[0] < points) & (points < box[1])).all(axis=1)
        if inside.any():
            inside[inside] = is_surrounded(triangles, points[inside])
            inside[inside] = ~encloses(triangles, box, points[inside], base)
        if inside.any():
            yield f"{model.names[inside.argmax()]} is within {model.names[model.obstacles[index]]}"


def _first_places(visited: VisitedPath) -> Points:
    """A world point (meshes, bodies, 3) of each body when it first has to keep out of each mesh, or NaN."""
    model = visited.model
    solids = [model.obstacles[index] for index in model.environment.meshes]
    points = np.full((len(solids), len(model.bodies), 3), np.nan)
    for segment in reversed(visited.segments):
        scene, poses = segment.scene, visited.arm.frame_poses(segment.rows[0])
        for pair in np.flatnonzero(scene.against_surroundings):
            moving, kept_out = scene.pairs[pair][0], scene.geometry.required[pair, solids] >= 0
            body = model.bodies[moving]
            points[kept_out, moving] = move_points(poses[body.frame], body.probes[0])
    return points


def is_surrounded(triangles: Triangles, points: Points) -> Array:
    """Whether (n) points lie inside a mesh by the parity of rays, whichever way its faces are turned.

    Of six rays along the axes, five must cross an odd number of faces, as one may meet a stray face. An open
    bin has five too, so the sixth must meet something.
    """
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    found = np.zeros(len(points), bool)
    for row, point in enumerate(points + _ASIDE):
        within = (low <= point) & (point <= high)
        counts = np.array(
            [
                _crossings(triangles[within[:, axis - 1] & within[:, axis - 2]] - point, axis)
                for axis in range(3)
            ]
        )
        found[row] = counts.all() and (counts % 2).sum() >= 5
    return found


def _crossings(triangles: Triangles, axis: int) -> tuple[int, int]:
    """How many distinct faces an axis passes through, below the origin and above it."""
    x, y = triangles[..., axis - 2], triangles[..., axis - 1]
    weights = np.cross(x, y)  # of the corners, at the point where the axis meets the triangle's plane
    hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    heights = np.sort((weights * triangles[..., axis])[hit].sum(axis=1) / weights[hit].sum(axis=1))
    heights = heights[np.diff(heights, prepend=-np.inf) > _SAME_FACE]
    return int((heights < 0).sum()), int((heights > 0).sum())
