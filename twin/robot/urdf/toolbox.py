"""Writes a robot of the Robotics Toolbox as URDF, so that a scenario can hold it."""

import xml.etree.ElementTree as ET
from functools import reduce
from typing import Any

import numpy as np

from twin.arrays import Transform
from twin.errors import InputError, listed
from twin.geometry.inertia import Inertia
from twin.io.input_warnings import warn_of_input
from twin.robot.urdf.writing import add_joint, add_link, add_shape, as_text

_ROOT, _END = "toolbox_world", "end_effector"  # The pose of the one in the other is the robot's `fkine`.


def is_toolbox_robot(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("fkine", "ets", "links"))


def scenario_keys(robot: Any) -> dict[str, Any]:
    """The `urdf`, and the `flange` if the robot has just one end. Its `base` and `tool` are in the URDF."""
    _refuse_what_would_be_lost(robot)
    root, grippers = ET.Element("robot", name=robot.name or "robot"), getattr(robot, "grippers", [])
    links = [*robot.links, *(link for gripper in grippers for link in gripper.links)]
    names = {id(link): link.name or f"link{number}" for number, link in enumerate(links, 1)}
    is_dh = hasattr(robot, "mdh")
    parents = [None, *links[:-1]] if is_dh else [link.parent for link in links]
    add_link(root, _ROOT)
    for link, parent in zip(links, parents, strict=True):
        _add_body(root, link, names[id(link)])
        start = robot.base.A if parent is None else np.eye(4)
        _add_joint(root, link, names.get(id(parent), _ROOT), names[id(link)], start, _top_speed(robot, link))
    keys = {}
    if len(ends := links[-1:] if is_dh else [one.links[0] for one in grippers] or robot.ee_links) == 1:
        add_link(root, _END)
        tool = (grippers[0].tool if grippers else robot.tool).A
        add_joint(root, _END, "fixed", names[id(ends[0])], _END, tool)
        keys["flange"] = _END
    elif not all(np.allclose(holder.tool.A, np.eye(4)) for holder in (robot, *grippers)):
        problem = "the toolbox robot has several ends, so its `tool` is not used"
        warn_of_input(f"cell.robot: {problem}; give it as `tool.tcp`, from the `flange`")
    if driven := [names[id(link)] for link in links if _has_drive_losses(link)]:
        problem = f"torques leave out the motor inertia and friction of the toolbox robot's {listed(driven)}"
        warn_of_input(f"cell.robot: {problem}; allow for them in `limits.joint_torque`")
    ET.indent(root)
    return {"urdf": {"name": "robot.urdf", "content": ET.tostring(root)}, **keys}


def _refuse_what_would_be_lost(robot: Any) -> None:
    if not np.allclose(robot.gravity, [0, 0, -9.81], atol=0.05):
        problem = "the toolbox robot has a `gravity` of its own, but a cell's is always along -z"
        raise InputError(f"cell.robot: {problem}; leave it as it was, and turn the `base`", ["cell.robot"])
    for link in () if hasattr(robot, "mdh") else robot.links:
        earlier = link.parent
        while earlier is not None and not earlier.isjoint:
            earlier = earlier.parent
        if link.isjoint and earlier is not None and earlier.jindex > link.jindex:
            problem = f"the toolbox robot numbers {link.name} before {earlier.name}, which carries it"
            raise InputError(f"cell.robot: {problem}; give each `jindex` from the base on", ["cell.robot"])


def _has_drive_losses(link: Any) -> bool:
    return bool(link.isjoint and (link.Jm or link.B or np.any(link.Tc)))


def _top_speed(robot: Any, link: Any) -> float | None:
    """The lower of a link's own limit and its robot's, which some models state as one array."""
    stated = [getattr(link, "qdlim", None)]
    own_joints = [one for one in robot.links if one.isjoint]
    for joint, speed in zip(own_joints, getattr(robot, "qdlim", ()), strict=False):
        if joint is link:
            stated.append(speed)
    return min(filter(None, stated), default=None)


def _add_body(root: ET.Element, link: Any, name: str) -> None:
    element = add_link(root, name, Inertia(link.m or 0.0, np.ravel(link.r), np.array(link.I)))
    for role, shapes in (("visual", link.geometry), ("collision", link.collision)):
        for shape in shapes:
            if shape.stype == "mesh":
                sizes = {"filename": str(shape.filename), "scale": as_text(shape.scale)}
            elif shape.stype == "cuboid":
                sizes = {"size": as_text(shape.scale)}
            else:
                sizes = {key: str(getattr(shape, key)) for key in ("radius", "length") if hasattr(shape, key)}
            add_shape(element, role, np.array(shape.T), shape.stype.replace("cuboid", "box"), **sizes)


def _add_joint(
    root: ET.Element, link: Any, parent: str, child: str, start: Transform, speed: float | None
) -> None:
    """A link's transform is constant but for one step. In the DH convention, that step is not the last."""
    steps, name = list(link.ets), getattr(link, "_joint_name", None) or f"{child}_joint"
    at = next((index for index, step in enumerate(steps) if step.isjoint), len(steps))
    before = reduce(np.matmul, (step.A() for step in steps[:at]), start)
    if at == len(steps):
        add_joint(root, name, "fixed", parent, child, before)
        return
    if rest := [step.A() for step in steps[at + 1 :]]:
        add_link(root, f"{child}_axis")
        add_joint(root, f"{child}_offset", "fixed", f"{child}_axis", child, reduce(np.matmul, rest))
        child = f"{child}_axis"
    step, limits = steps[at], {"velocity": speed, "effort": getattr(link, "tlim", None)}
    if link.qlim is not None and np.isfinite(link.qlim).all():
        limits |= dict(zip(("lower", "upper"), link.qlim, strict=True))
    if step.istranslation:
        kind = "prismatic"
    elif "lower" in limits:
        kind = "revolute"
    else:
        kind = "continuous"
    joint = add_joint(root, name, kind, parent, child, before)
    ET.SubElement(joint, "axis", xyz=as_text(np.eye(3)["xyz".index(step.kind[1])] * (-1) ** step.isflip))
    ET.SubElement(
        joint, "limit", {key: as_text([value]) for key, value in limits.items() if value is not None}
    )
