"""The changes of the robot's tool: its TCPs, a gripper, and the tools of a changer."""

from typing import Any, Literal

import numpy as np

from api.editor.adding import free_spot
from api.editor.changes import (
    Change,
    Triple,
    arm_of,
    direction,
    new_name,
    place,
    pose_keys,
    unused_name,
    write,
)
from api.editor.comments import keep_comments
from api.editor.draft import Draft
from api.editor.items import ROBOT, TOOL, TOOLS, Path, item_at, keys_at
from twin.arrays import Points
from twin.description.urdf import WithUrdf
from twin.errors import InputError
from twin.geometry.convex import vertices_of
from twin.geometry.transforms import rotation_with_z, transform
from twin.io.mistakes import validated
from twin.robot.urdf.tree import Tree, read_tree

_GRIPPER = (*ROBOT, "gripper")
_DOCK_HEIGHT = 0.25  # metres above the robot's base
_NEW_TOOL_LENGTH = 0.1  # metres
_NEW_TOOL_RADIUS = 0.025  # metres
_NEW_TOOL_MASS = 0.5  # kg


class SetTcp(Change):
    """Puts the TCP at `path` on a surface of the tool. `point` and `normal` are in the flange's frame."""

    do: Literal["tcp"]
    path: Path
    point: Triple
    normal: Triple

    def apply(self, draft: Draft) -> Path:
        item = item_at(draft, self.path)
        if item.kind != "tcp":
            raise InputError(f"{item.name} is no TCP; select one")
        place(draft, item, transform(self.point, rotation_with_z(direction(self.normal, "normal"))))
        return self.path


class AddTcp(Change):
    """A further TCP, where the first is. A tool's only TCP gets a name by this."""

    do: Literal["add tcp"]

    def apply(self, draft: Draft) -> Path:
        pose = pose_keys(draft, arm_of(draft).flange_from_tcp)
        if not keys_at(draft, (*TOOL, "tcps")):
            text_before = draft.text.text
            draft.text.set((*TOOL, "tcps", "tcp 1"), keys_at(draft, (*TOOL, "tcp")) or pose)
            draft.text.remove((*TOOL, "tcp"))
            keep_comments(draft, text_before, (*TOOL, "tcps", "tcp 1"))
        path = (*TOOL, "tcps", new_name("tcp", ["tcp", *keys_at(draft, (*TOOL, "tcps"))]))
        draft.text.set(path, pose)
        return path


class AddDockedTool(Change):
    """A plain tool for the changer, which hangs in front of the robot."""

    do: Literal["docked tool"]

    def apply(self, draft: Draft) -> Path:
        start = arm_of(draft).flange_from_tcp[2, 3]  # It begins where the robot's own tool ends.
        cylinder = {"radius": draft.length(_NEW_TOOL_RADIUS), "length": draft.length(_NEW_TOOL_LENGTH)}
        dock = transform(
            free_spot(draft) + np.array([0, 0, _DOCK_HEIGHT + start]), rotation_with_z((0, 0, -1))
        )
        path = (*TOOLS, unused_name(draft, "tool"))
        tool = {
            "tcp": {"xyz": draft.lengths(0, 0, start + _NEW_TOOL_LENGTH)},
            "mass": _NEW_TOOL_MASS,
            "shapes": [{"cylinder": cylinder, "xyz": draft.lengths(0, 0, start + _NEW_TOOL_LENGTH / 2)}],
            "dock": pose_keys(draft, dock),
        }
        draft.text.set(path, tool)
        return path


class MountGripper(Change):
    """A built-in `model`, or else the file `urdf`, in place of the tool. `mass` is the whole's, in kg."""

    do: Literal["gripper"]
    model: str | None = None
    urdf: str | None = None
    mass: float | None = None

    def apply(self, draft: Draft) -> Path:
        if (self.model is None) == (self.urdf is None):
            raise InputError("give either a model or a URDF")
        gripper: dict[str, Any] = {"model": self.model}
        tool: dict[str, Any] = {"mass": self.mass}
        if self.urdf is not None:
            files = validated(WithUrdf, {"urdf": self.urdf}, source=draft.source())
            positions, tip = _fingers(draft, files)
            gripper = {"urdf": self.urdf, **positions}
            tool["tcp"] = {"xyz": draft.lengths(0, 0, tip)}
            if not keys_at(draft, (*TOOL, "tcps")):
                draft.notes.append("The TCP is between the tips of the fingers, which are open. Check both.")
        replace_tool(draft, tool)
        draft.text.set(_GRIPPER, gripper)
        return TOOL


def replace_tool(draft: Draft, keys: dict[str, Any]) -> None:
    """Gives the tool these keys, and takes away those of the old one. Named TCPs stay, as stops use them."""
    if keys_at(draft, (*TOOL, "tcps")):
        keys = keys | {"tcp": None}
        draft.notes.append("The named TCPs are still where the old tool had them. Set each one.")
    for key, value in keys.items():
        write(draft, TOOL, (key,), value)
    for key in ("shapes", "center_of_mass", "mass", "tcp"):
        if keys.get(key) is None:
            write(draft, TOOL, (key,), None)
    if not keys_at(draft, TOOL):
        draft.text.remove(TOOL)
    draft.text.remove(_GRIPPER)


def _fingers(draft: Draft, files: WithUrdf) -> tuple[dict[str, Any], float]:
    """A gripper's `hold` and `closed`, and how far its fingers reach. Open is where they are widest."""
    assert files.urdf is not None
    tree = read_tree(files.urdf)
    opened: dict[str, float] = {}
    keys: dict[str, dict[str, float]] = {"hold": {}, "closed": {}}
    for joint in tree.unheld(()):
        in_units = draft.length if joint.kind == "prismatic" else draft.angle
        if not np.isfinite(joint.end_stops).all():
            keys["hold"][joint.name] = 0.0
            continue
        spreads = {end: _spread(_vertices(tree, files, {joint.name: end})) for end in joint.end_stops}
        ends = sorted(spreads, key=spreads.__getitem__)
        keys["closed"][joint.name], keys["hold"][joint.name] = map(in_units, ends)
        opened[joint.name] = ends[1]
    tip = max((points[:, 2].max() for points in _vertices(tree, files, opened)), default=0.0)
    return {key: positions for key, positions in keys.items() if positions}, tip


def _vertices(tree: Tree, files: WithUrdf, values: dict[str, float]) -> list[Points]:
    """Those of each shape, in the root link's frame."""
    return [
        vertices_of(solid.with_file(files.meshes or {}), pose).reshape(-1, 3)
        for name, pose in tree.poses(values).items()
        for solid in tree.links[name].solids
    ]


def _spread(shapes: list[Points]) -> float:
    """The sum of the shapes' distances from the flange's axis."""
    return sum(float(np.linalg.norm(points[:, :2].mean(axis=0))) for points in shapes)
