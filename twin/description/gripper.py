"""A `gripper` that is given as a URDF. It is read into the tool's shapes and mass."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from twin.arrays import Transform, Triangles
from twin.description.pose import Pose
from twin.description.robotiq import ROBOTIQ_TCP, robotiq_2f_85
from twin.description.urdf import Hold, WithUrdf, held
from twin.errors import listed
from twin.geometry.inertia import NO_MASS
from twin.geometry.transforms import invert, quat_from_rotation, transform
from twin.io.attachment import Attachment
from twin.io.input_warnings import warn_of_input
from twin.io.source import RADIANS, source_of
from twin.robot.urdf.joints import UrdfJoint
from twin.robot.urdf.links import Geometry
from twin.robot.urdf.tree import Tree, read_tree

_STAGE_TURN = np.radians(2)  # the most that a joint turns between two stages of a linkage
_NUDGE = 1e-4  # a share of the fingers' way, for a difference quotient
_STILL = 1e-9  # in any entry of a transform
_STL_HEADER = b"a link of a gripper".ljust(80, b"\0")  # It tells these meshes from the user's own files.
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


class Gripper(WithUrdf):
    model: Literal["robotiq-2f-85"] | None = Field(
        default=None, description="A built-in one; or give `urdf`."
    )
    hold: Hold = None
    closed: Hold = Field(default=None, description="Where its joints stand when it is fully closed.")
    mount: Pose = Field(default=Pose(), description="Where the URDF's root link is on the flange.")

    @model_validator(mode="before")
    @classmethod
    def _built_in(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or str(given.get("model")).strip().lower() != "robotiq-2f-85":
            return given
        if given.get("urdf") is not None:
            raise ValueError("model and urdf are both given; keep one")
        own = {key: value for key, value in given.items() if value is not None}
        return robotiq_2f_85(RADIANS[source_of(info).angle_unit]) | own

    @field_validator("hold", "closed")
    @classmethod
    def _in_si(cls, hold: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        urdf = info.data.get("urdf")
        return held(hold, read_tree(urdf), None, info) if urdf else hold

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.urdf is None:
            raise ValueError("give the gripper's `urdf`, or its `model`")
        if not any(link.solids for link in read_tree(self.urdf).links.values()):
            raise ValueError("urdf: it has no shapes; add them, or give the tool's `shapes` instead")
        if unheld := read_tree(self.urdf).unheld(self.hold or {}):
            example = ", ".join(f"{joint.name[:80]}: 0" for joint in unheld[:12])
            raise ValueError(
                f"hold: say where its joints stand while it is open, as in `hold: {{{example}}}`"
            )
        return self

    def added_to(self, tool: dict[str, Any], unit: float) -> dict[str, Any]:
        """A tool's keys with this gripper in them. Lengths are in units of `unit` metres.

        A mass that the tool gives stands for the whole.
        """
        assert self.urdf is not None
        tree, shapes, inertia = read_tree(self.urdf), [], NO_MASS
        stages = self._stages(tree)
        moving = set()
        for name, pose in tree.poses(self.hold or {}).items():
            link, flange_from_link = tree.links[name], self.mount.matrix() @ pose
            inertia += link.inertia.moved(flange_from_link)
            shared: dict[str, Any] = {"color": next((one.color for one in link.visuals if one.color), None)}
            displacements = [self.mount.matrix() @ stage[name] @ invert(flange_from_link) for stage in stages]
            if motion := _motion_keys(displacements, unit):
                shared |= motion
                moving.add(name)
            for shape in (solid.with_file(self.meshes or {}) for solid in link.solids):
                shapes.append(_keys(shape, name, flange_from_link, unit) | shared)
        if message := swinging_fingers_warning(tree, followed=moving):
            warn_of_input(f"cell.robot.gripper: {message}")
        given = {key: value for key, value in tool.items() if value is not None}
        if not (inertia.mass or "mass" in given):
            raise ValueError("the gripper's URDF has no masses; give the tool's `mass`")
        own: dict[str, Any] = (
            {"mass": inertia.mass, "center_of_mass": (inertia.center / unit).tolist()} if inertia.mass else {}
        )
        if self.model is not None and not given.keys() & {"tcp", "tcps"}:
            own |= {"tcp": _pose_keys(self.mount.matrix() @ transform(ROBOTIQ_TCP), unit)}
        others = given.get("shapes", [])
        return own | given | {"shapes": [*others, *shapes] if isinstance(others, list | tuple) else others}

    def _stages(self, tree: Tree) -> list[dict[str, Transform]]:
        """The poses of the links after each of some even steps from open to closed."""
        opened = self.hold or {}
        ways = {name: value - opened.get(name, 0.0) for name, value in (self.closed or {}).items()}

        def poses_at(share: float) -> dict[str, Transform]:
            return tree.poses(
                opened | {name: opened.get(name, 0.0) + share * way for name, way in ways.items()}
            )

        # A mimic joint may turn faster than its leader, so the links' own rates are measured.
        first, nudged = poses_at(0.0), poses_at(_NUDGE)
        turns = [np.linalg.norm(nudged[name][:3, :3] - first[name][:3, :3], 2) / _NUDGE for name in first]
        count = max(int(np.ceil(max(turns) / _STAGE_TURN - 1e-6)), 1)
        return [poses_at(step / count) for step in range(1, count + 1)]


def swinging_fingers_warning(
    tree: Tree, arm_joints: Sequence[UrdfJoint] = (), followed: Collection[str] = ()
) -> str | None:
    """None unless a joint beyond the arm's last one turns a link, but for those whose arc is `followed`."""
    swinging: dict[str, None] = {}
    for link in tree.links.values():
        joints = tree.joints_to(link.name)
        is_on_hand = [one.name for one in joints[: len(arm_joints)]] == [one.name for one in arm_joints]
        if (
            link.solids
            and is_on_hand
            and link.name not in followed
            and any(map(_can_turn, joints[len(arm_joints) :]))
        ):
            swinging[link.name] = None
    if not swinging:
        return None
    problem = "they are checked only where `hold` puts them, and not as they close or open"
    fix = "mount it as `robot.gripper` with their `closed`, or add a tool shape that covers their swing"
    return f"the gripper has fingers that swing ({listed(list(swinging))}); {problem}; {fix}"


def is_gripper_mesh(file: Attachment) -> bool:
    """Whether a mesh of a tool was made from a gripper's URDF.

    Args:
        file: the `mesh` of a shape.
    """
    return file.content.startswith(_STL_HEADER)


def _can_turn(joint: UrdfJoint) -> bool:
    has_range = joint.end_stops[0] < joint.end_stops[1]
    return joint.kind != "prismatic" and (has_range or joint.mimic is not None)


def _motion_keys(displacements: Sequence[Transform], unit: float) -> dict[str, Any]:
    """For a link that is displaced so at each stage of closing. There are none if it stays."""
    if np.abs(np.array(displacements) - np.eye(4)).max() < _STILL:
        return {}
    if len(displacements) == 1 and np.abs(displacements[0][:3, :3] - np.eye(3)).max() < _STILL:
        return {
            "slides": {"with": "grip", "by": (displacements[0][:3, 3] / unit).tolist()},
            "stops_at_part": True,
        }
    stages = [_pose_keys(displacement, unit) for displacement in displacements]
    return {"follows": {"with": "grip", "stages": stages}, "stops_at_part": True}


def _pose_keys(pose: Transform, unit: float) -> dict[str, Any]:
    return {"xyz": (pose[:3, 3] / unit).tolist(), "quat": quat_from_rotation(pose).tolist()}


def _keys(shape: Geometry, link: str, flange_from_link: Transform, unit: float) -> dict[str, Any]:
    keys = _pose_keys(flange_from_link @ shape.matrix(), unit)
    if shape.box is not None:
        return keys | {"box": [size / unit for size in shape.box]}
    if shape.cylinder is not None:
        return keys | {"cylinder": {key: size / unit for key, size in shape.cylinder._asdict().items()}}
    if shape.sphere is not None:
        return keys | {"sphere": shape.sphere / unit}
    return keys | {"mesh": {"name": f"{link}.stl", "content": _as_stl(shape.triangles())}, "mesh_unit": "m"}


def _as_stl(triangles: Triangles) -> bytes:
    records = np.zeros(len(triangles), _STL_RECORD)
    records["corners"] = triangles
    return _STL_HEADER + len(triangles).to_bytes(4, "little") + records.tobytes()
