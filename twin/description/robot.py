"""The `robot` of a cell: which arm it is, where it stands, its tool and its limits."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot, isinf, pi
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from twin.description.controller import Maker, controller_warning, why_no_programs
from twin.description.gripper import Gripper
from twin.description.installation import read_installation
from twin.description.limits import Limits
from twin.description.names import ToolName
from twin.description.outputs import Outputs, OutputSetting
from twin.description.pose import FramedPose, Pose
from twin.description.rail import RailDescription
from twin.description.safety import SafetyDescription, figures_of
from twin.description.tool import DockedTool
from twin.description.tool import Tool as ToolDescription
from twin.description.urdf import Hold, WithUrdf, held, plain_file
from twin.io.attachment import Attachment
from twin.io.input_warnings import warn_of_input
from twin.io.source import METRES, RADIANS, Ceilings, source_of
from twin.robot.arm import Arm
from twin.robot.chain import FASTEST_TURN
from twin.robot.models import MODELS, Calibration, ModelName, check_calibration, is_ur, load_arm, panda
from twin.robot.mounting import Mounting
from twin.robot.rail import RAIL
from twin.robot.rail_arm import RailArm
from twin.robot.tool import Tool
from twin.robot.urdf.robot import UrdfRobot
from twin.robot.urdf.tree import read_tree, unchecked_pairs
from twin.robot.urdf.unused import unused_in_srdf, unused_limits

_MAX_TOOLS = 32
_FARTHEST = 10.0  # metres, unless the arm or its rail is long
_FULL_TURN = 2 * pi + 0.02  # radians, with room for a URDF's rounding
_FOR_A_URDF = ("args", "packages", "meshes", "flange", "srdf", "payload", "hold")


class RobotDescription(WithUrdf):
    model: ModelName | None = Field(default=None, description="A built-in arm; or else give `urdf`.")
    flange: str | None = Field(
        default=None,
        validate_default=True,
        description="The URDF's link that bears the tool; by default tool0.",
    )
    srdf: Attachment | None = Field(
        default=None, description="The path of an SRDF file. Its `disable_collisions` pairs are not checked."
    )
    hold: Hold = None
    payload: Annotated[float, Field(gt=0, le=5000)] | None = Field(
        default=None,
        validate_default=True,
        description="The kilograms that a URDF's arm is rated for. Without it, a load is not checked, "
        "with a warning.",
    )
    base: FramedPose = Field(
        default=FramedPose(),
        description="Where a UR's controller has its base frame, as the teach pendant uses it, or a URDF "
        "its root link. A UR's `base_link` is that frame turned by 180° about z.",
    )
    gripper: Gripper | None = Field(
        default=None, exclude=True, description="A gripper from its own URDF, which is added to the tool."
    )
    tool: ToolDescription = Field(
        default=ToolDescription(), validate_default=True, description="What is always on the flange."
    )
    tools: Annotated[dict[ToolName, DockedTool], Field(max_length=_MAX_TOOLS)] | None = Field(
        default=None, description="The tools of a tool changer, by name. All start docked."
    )
    limits: Limits = Field(default=Limits(), description="Limits that are lower than the vendor's.")
    safety: SafetyDescription | None = Field(
        default=None,
        description="The controller's safety settings: `factory`, their figures, or the path of a UR's "
        "`.installation` file.",
    )
    controller: Maker | None = Field(
        default=None, description="The maker of the controller, in whose language programs are written."
    )
    calibration: Calibration | None = Field(
        default=None, description="This UR's calibration. By default the arm is nominal."
    )
    outputs: Outputs = Field(
        default=Outputs(), description="The digital outputs that a program sets at each action."
    )
    rail: RailDescription | None = Field(
        default=None, description="A rail or a lift that carries the arm. By default the base is fixed."
    )  # after `limits`, whose lists do not count it

    @field_validator("flange")
    @classmethod
    def _joints_of_what_follows(cls, flange: str | None, info: ValidationInfo) -> str | None:
        if urdf := info.data.get("urdf"):
            flange = read_tree(urdf).flange(flange)
        if robot := _robot(info.data | {"flange": flange}):
            source_of(info).joints = _kinds_of_joints(robot)
        return flange

    @field_validator("srdf", mode="wrap")
    @classmethod
    def _goes_with_the_urdf(cls, given: Any, read: Any, info: ValidationInfo) -> Attachment:
        srdf = plain_file(given, read(given), info)
        _robot(info.data | {"srdf": srdf})
        return srdf

    @field_validator("hold")
    @classmethod
    def _in_si(cls, hold: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        robot = _robot(info.data)
        return held(hold, robot.tree, robot.flange, info) if isinstance(robot, UrdfRobot) else hold

    @field_validator("payload")
    @classmethod
    def _ceilings_of_what_follows(cls, payload: float | None, info: ValidationInfo) -> float | None:
        if info.data.get("urdf") and isinstance(robot := _robot(info.data), UrdfRobot):
            source_of(info).ceilings = _ceilings(robot, payload)
        return payload

    @field_validator("tool", mode="before")
    @classmethod
    def _with_gripper(cls, tool: Any, info: ValidationInfo) -> Any:
        if (gripper := info.data.get("gripper")) is None:
            return tool
        given = {} if tool == ToolDescription() else tool
        return (
            gripper.added_to(given, METRES[source_of(info).length_unit]) if isinstance(given, dict) else tool
        )

    @field_validator("limits")
    @classmethod
    def _coupled_in_si(cls, limits: Limits, info: ValidationInfo) -> Limits:
        if not limits.coupled or (robot := _robot(info.data)) is None:
            return limits
        source = source_of(info)
        names = load_arm(robot).joint_names if isinstance(robot, str) else [one.name for one in robot.joints]
        units = {
            name: METRES[source.length_unit] if kind == "prismatic" else RADIANS[source.angle_unit]
            for name, kind in zip(names, _kinds_of_joints(robot), strict=True)
        }
        return limits.model_copy(update={"coupled": tuple(one.in_si(units) for one in limits.coupled)})

    @field_validator("rail", mode="before")
    @classmethod
    def _first_joint_of_what_follows(cls, rail: Any, info: ValidationInfo) -> Any:
        if rail is None or (robot := _robot(info.data)) is None:
            return rail
        source_of(info).joints = ("prismatic", *_kinds_of_joints(robot))
        if isinstance(robot, UrdfRobot) and RAIL in (*robot.tree.joints, *robot.tree.links):
            raise ValueError(f"the URDF already has a joint or a link named `{RAIL}`; rename that")
        return rail

    @model_validator(mode="after")
    def _is_one_arm(self) -> Self:
        if (self.model is None) == (self.urdf is None):
            fix = "not both" if self.model else f"a model is one of {', '.join(MODELS)}"
            raise ValueError(f"give `model` or `urdf`; {fix}")
        for key in _FOR_A_URDF if self.model else ():
            if getattr(self, key) is not None and (self.model, key) != ("panda", "hold"):
                raise ValueError(f"{key}: this goes with `urdf`, and not with a {self.model}; leave it out")
        if self.calibration is not None:
            check_calibration(self._arm(), self.calibration)
        if isinstance(robot := self._arm(), UrdfRobot) and self.limits.joint_speed is None:
            for joint in (joint for joint in robot.joints if isinf(joint.speed)):
                fix = "give `velocity` in its <limit>, or `limits.joint_speed`"
                raise ValueError(f"urdf: {joint.name} has no speed limit; {fix}")
        return self

    @model_validator(mode="after")
    def _safety_fits(self) -> Self:
        if isinstance(self.safety, Attachment):
            if not self.is_ur:
                raise ValueError("safety: an installation is for a UR only; give this controller's figures")
            try:
                read_installation(self.safety).narrowed(self._mounting(), load_arm(self._arm()))
            except ValueError as error:
                raise ValueError(f"safety: '{self.safety.name}': {error}") from None
        if self.safety == "factory" and self.load().factory_safety is None:
            raise ValueError(
                "safety: this arm's factory settings are not known; give the controller's figures"
            )
        if getattr(self.safety, "elbow_speed", None) and "elbow" not in self.load().monitored_points():
            raise ValueError(
                "safety.elbow_speed: this arm's controller does not watch its elbow; leave it out"
            )
        return self

    @model_validator(mode="after")
    def _warn_of_what_is_unused(self) -> Self:
        if self.urdf and (robot := self.urdf_robot):
            in_srdf = unused_in_srdf(self.srdf, robot) if self.srdf else []
            for note in (*unused_limits(self.urdf, robot), *in_srdf):
                warn_of_input(note)
        return self

    @model_validator(mode="after")
    def _controller_fits(self) -> Self:
        if self.controller is None:
            return self
        if self.model is not None or self.is_ur:
            raise ValueError(f"controller: a {self.name} has its own maker's controller; leave it out")
        warn_of_input(controller_warning(self.why_no_maker_programs))
        return self

    @property
    def why_no_maker_programs(self) -> str | None:
        """What keeps the arm from having programs for the maker that `controller` may name, or None."""
        if self.urdf_robot is None or self.is_ur:
            return "it is another maker's"
        if self.rail is not None:
            return "it is on a rail"
        return why_no_programs(self.urdf_robot)

    @property
    def base_in_world(self) -> Pose:
        """`base`, out of any frame that it is given in."""
        return self.base.moved(np.eye(4))

    @property
    def name(self) -> str:
        return self.model or read_tree(self.urdf).name

    @property
    def is_ur(self) -> bool:
        """Whether it is an arm of Universal Robots, built in or recognised in a URDF."""
        return is_ur(self._arm())

    @property
    def farthest(self) -> float:
        """The metres from the base beyond which a target or a person must be a slip of unit."""
        way = robot.tree.way_to(robot.flange) if isinstance(robot := self._arm(), UrdfRobot) else []
        length = sum(hypot(*joint.parent_from_child[:3, 3]) for joint in way)
        length += sum(max(map(abs, joint.end_stops)) for joint in way if joint.kind == "prismatic")
        travel = max(map(abs, self.rail.range)) if self.rail else 0.0
        return max(2 * length, _FARTHEST) + travel

    @property
    def urdf_robot(self) -> UrdfRobot | None:
        """The arm of `urdf`; None for a built-in one."""
        robot = self._arm()
        return robot if isinstance(robot, UrdfRobot) and self.urdf else None

    @property
    def fixed_links(self) -> list[str]:
        """The names of the URDF's links that are obstacles."""
        robot = self.urdf_robot
        return robot.fixed_links if robot else []

    @property
    def every_tool(self) -> dict[str, ToolDescription]:
        """`tool` and each of `tools`, by the path of its field."""
        docked = {f"robot.tools.{name}": tool for name, tool in (self.tools or {}).items()}
        return {"robot.tool": self.tool, **docked}

    @property
    def every_outputs(self) -> dict[str, Outputs]:
        """The outputs of the robot, its tools and their TCPs, by the path of their field."""
        found = {"robot.outputs": self.outputs}
        for path, tool in self.every_tool.items():
            if isinstance(tool, DockedTool) and tool.outputs:
                found[f"{path}.outputs"] = tool.outputs
            for name, tcp in (tool.tcps or {}).items():
                if tcp.outputs:
                    found[f"{path}.tcps.{name}.outputs"] = tcp.outputs
        return found

    def settings_for(self, verb: str, tool: str | None, tcp: str | None) -> tuple[OutputSetting, ...]:
        """What an action sets: the TCP's outputs, or else its tool's, or else the robot's.

        Args:
            verb: the action, such as "pick".
            tool: the name of one of `tools`, or None for `tool`.
            tcp: the name of one of its TCPs, or None for its first.
        """
        docked = None if tool is None else (self.tools or {})[tool]
        tcps = (docked or self.tool).tcps or {}
        own = tcps.get(next(iter(tcps), "") if tcp is None else tcp)
        choices = [own.outputs if own else None, docked.outputs if docked else None, self.outputs]
        return next((settings for outputs in choices if (settings := getattr(outputs, verb, None))), ())

    def load(self, earlier_reading: bool = False) -> Arm:
        """The arm as it stands in the cell. See `load_arm` for `earlier_reading`."""
        mounting = self._mounting()
        if isinstance(self.safety, Attachment):
            mounting = read_installation(self.safety).narrowed(mounting, load_arm(self._arm()))
        arm = load_arm(self._arm(), mounting, self.calibration, earlier_reading)
        return arm if self.rail is None else RailArm(arm, self.rail.load(), self.base.matrix())

    def _mounting(self) -> Mounting:
        tool = self.tool
        return Mounting(
            self.base.matrix(),
            Tool(tool.shapes, tool.inertia(), tool.tcp_poses()),
            self.payload,
            **{key: value for key, value in self.limits if key != "coupled"},
            coupled=[one.load() for one in self.limits.coupled or ()],
            safety=figures_of(self.safety),
        )

    def _arm(self) -> str | UrdfRobot:
        robot = _robot(dict(self))
        assert robot is not None
        return robot


def _robot(keys: Mapping[str, Any]) -> str | UrdfRobot | None:
    """A UR's name or a URDF's arm, from the keys that have been read so far."""
    hold = keys.get("hold") or {}
    if (urdf := keys.get("urdf")) and keys.get("flange"):
        tree, srdf = read_tree(urdf), keys.get("srdf")
        unchecked = unchecked_pairs(srdf, tree) if srdf else frozenset()
        on_rail = keys.get("rail") is not None  # Then no link is fixed.
        return UrdfRobot(tree, keys["flange"], keys.get("meshes") or {}, hold, unchecked, on_rail)
    if keys.get("model") == "panda":
        return replace(panda(), hold={**panda().hold, **hold})
    return keys.get("model")


def _ceilings(robot: UrdfRobot, payload: float | None) -> Ceilings:
    """A URDF in which one speed is beyond belief vouches for none."""
    speeds = [joint.speed for joint in robot.joints if joint.kind != "prismatic" and not isinf(joint.speed)]
    fastest = max(speeds, default=0.0)
    own = Ceilings(fastest if fastest <= FASTEST_TURN else 0.0, 2 * (payload or 0.0))
    return Ceilings(*map(max, own, Ceilings()))


def _kinds_of_joints(robot: str | UrdfRobot) -> tuple[str, ...]:
    """As `Source.joints`. One that turns more than once each way is read as a continuous one is."""
    if isinstance(robot, str):
        joints = [(joint.prismatic, joint.end_stops) for joint in load_arm(robot).chain.joints]
    else:
        joints = [(joint.kind == "prismatic", joint.end_stops) for joint in robot.joints]
    return tuple(_kind_of_joint(slides, end_stops) for slides, end_stops in joints)


def _kind_of_joint(slides: bool, end_stops: tuple[float, float]) -> str:
    if slides:
        return "prismatic"
    low, high = end_stops
    return "continuous" if max(-low, high) > _FULL_TURN else "revolute"
