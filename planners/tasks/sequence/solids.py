"""A part's solid as triangle meshes: its shapes less its holes, and the same made thinner or thicker."""

import numpy as np
import trimesh
from manifold3d import Manifold, ManifoldError, Mesh64

from planners.tasks.sequence.task import ProductPart
from twin.arrays import Array
from twin.description.shape import Shape
from twin.errors import InputError

# All three are shares of the tolerance.
_CHORD_ERROR = 0.1
_OVERCUT = 0.005  # A hole that ends flush with a face must leave no skin.
_SLIVER = 0.001  # A triangle that is narrower has no normal to trust.
_LONGEST_MITRE = 3.0


def meshes_of(part: ProductPart, tolerance: float) -> list[trimesh.Trimesh]:
    """One mesh for each shape, in the assembled pose. It is empty if the holes leave nothing of it."""
    meshes = [_mesh(shape, tolerance, part) for shape in part.shapes]
    if not part.holes:
        return meshes
    cutter = Manifold()
    for hole in part.holes:
        mesh = _mesh(hole, tolerance, part)
        cutter += _manifold(mesh.vertices + _OVERCUT * tolerance * outward(mesh, tolerance), mesh.faces, part)
    remains = [(_manifold(mesh.vertices, mesh.faces, part) - cutter).to_mesh64() for mesh in meshes]
    if not any(len(rest.tri_verts) for rest in remains):
        raise InputError(f"task.parts: the holes of '{part.name}' leave nothing of it; make them smaller")
    return [_copied(rest) for rest in remains]


def outward(mesh: trimesh.Trimesh, tolerance: float) -> Array:
    """How each vertex (n, 3) must move for the faces around it to move out by one."""
    normals = mesh.triangles_cross
    doubled_areas = np.linalg.norm(normals, axis=1)
    longest_edges = np.linalg.norm(mesh.triangles - np.roll(mesh.triangles, 1, axis=1), axis=2).max(axis=1)
    sound = doubled_areas > _SLIVER * tolerance * longest_edges
    normals, corners = normals[sound] / doubled_areas[sound, None], mesh.faces[sound]
    weighted = mesh.face_angles[sound, :, None] * normals[:, None]
    # Least squares over each vertex's faces, damped so that a flat patch moves straight out.
    pull, stiffness = np.zeros((len(mesh.vertices), 3)), np.tile(1e-3 * np.eye(3), (len(mesh.vertices), 1, 1))
    np.add.at(pull, corners, weighted)
    np.add.at(stiffness, corners, weighted[..., None] * normals[:, None, None])
    moves = np.linalg.solve(stiffness, pull[..., None])[..., 0]
    return moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True) / _LONGEST_MITRE, 1)


def _mesh(shape: Shape, tolerance: float, part: ProductPart) -> trimesh.Trimesh:
    def sides(radius: float) -> int:
        return 4 * int(np.clip(np.ceil(np.pi / 4 * np.sqrt(radius / (2 * _CHORD_ERROR * tolerance))), 8, 128))

    if shape.box is not None:
        solid = Manifold.cube(shape.box, center=True)
    elif shape.cylinder is not None:
        radius = shape.cylinder.radius
        solid = Manifold.cylinder(shape.cylinder.length, radius, radius, sides(radius), center=True)
    elif shape.sphere is not None:
        solid = Manifold.sphere(shape.sphere, sides(shape.sphere))
    else:
        return _file_mesh(shape, part)
    return _copied(solid.transform(shape.matrix()[:3]).to_mesh64())


def _copied(mesh: Mesh64) -> trimesh.Trimesh:
    """A view of its arrays would keep it alive, and manifold3d lists all that is alive at exit as leaks."""
    return trimesh.Trimesh(np.array(mesh.vert_properties), np.array(mesh.tri_verts), process=False)


def _file_mesh(shape: Shape, part: ProductPart) -> trimesh.Trimesh:
    triangles = shape.triangles()
    centred = triangles - triangles.mean(axis=(0, 1))
    inside_out = np.linalg.det(centred).sum() < 0
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles[:, ::-1] if inside_out else triangles))
    if not mesh.is_winding_consistent:
        raise InputError(
            f"task.parts: some faces in the mesh of '{part.name}' point inward and some outward, so its "
            "inside is unknown; recalculate its normals and export it again"
        )
    return mesh.apply_transform(shape.matrix())


def _manifold(vertices: Array, faces: Array, part: ProductPart) -> Manifold:
    try:
        return Manifold(Mesh64(np.array(vertices), np.array(faces, np.uint64)))
    except ManifoldError:
        raise InputError(
            f"task.parts: '{part.name}' has holes, so its meshes must be closed, and one is not; "
            "close it, or cut the holes where the mesh was drawn"
        ) from None
