"""A cell as it is drawn, and its scenario and its text for any other layout."""

import os
import re
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from planners.placement.facing import facings_in
from planners.placement.space import Layout, LayoutSpace, Offset
from planners.scenario import Scenario, build_scenario, parse_scenario, read_scenario
from twin.arrays import Transform
from twin.description.fields import Units
from twin.description.frames import Frame, world_poses
from twin.errors import InputError
from twin.geometry.transforms import (
    invert,
    move_points,
    quat_from_rotation,
    rotvec_from_rotation,
    turn_about_z,
)
from twin.io.files import decode, read_beside
from twin.io.input_warnings import collecting_input_warnings
from twin.io.source import METRES, RADIANS, Source
from twin.io.text import Text, with_value
from twin.io.writing import laid_out

DECIMALS = 9  # of a number that is written; fewer would change those that were typed in metres
TAUGHT_POINTS = ("origin", "on_x", "on_xy")
PACKAGES = (("cell", "robot", "packages"), ("cell", "robot", "gripper", "packages"))  # They name folders.


class Drawing:
    """The scenario of a layout is just what its text gives when it is read, so its plan can be made again.

    Args:
        scenario: one with a `layout` section.
        text: what it was read from. By default it is written out in SI units.
        folder: where that text's file lies, if it has one.
        files: the paths from there of the files that were read with it.
        fetch: it returns the content of a file that the text names, so that a layout's text can be checked.

    Raises:
        InputError: if the scenario has no such section.
    """

    def __init__(
        self,
        scenario: Scenario,
        text: str | None = None,
        folder: Path | None = None,
        files: Sequence[str] = (),
        fetch: Callable[[str], bytes] | None = None,
    ) -> None:
        if scenario.layout is None or scenario.cell is None:
            example = "layout: {frames: {tray: {x: [-200, 200], y: [-200, 200]}}}"
            raise InputError(
                f"layout: the scenario has none; say what may move, as in `{example}`", ["layout"]
            )
        self.scenario = scenario
        self.section = scenario.layout
        self.cell = scenario.cell
        self.text = laid_out(scenario.to_dict()) if text is None else text
        self.units = Units() if text is None else Units.model_validate(Text(text).get(["units"]) or {})
        self.space = LayoutSpace(self.section, self.units)
        self._folder = folder
        self._files = files
        self._fetch = fetch
        self._frames = dict(self.cell.frames or {})
        self._drawn_poses = world_poses(self._frames)

    def __getstate__(self) -> dict[str, Any]:
        """Workers read no text, so they are spared its files."""
        return self.__dict__ | {"_fetch": None}

    @classmethod
    def load(cls, source: str | Path) -> "Drawing":
        """From a file, or by the name of a bundled scenario. Raises InputError."""
        path, content = read_scenario(source)
        files = []

        def fetch(name: str) -> bytes:
            files.append(name)
            return read_beside(path, name)

        scenario = parse_scenario(content, str(source), fetch, path.parent)
        with collecting_input_warnings():  # The scenario has those about its encoding already.
            text = decode(content, str(source))
        return cls(scenario, text, path.parent, files, partial(read_beside, path))

    @property
    def ending(self) -> str:
        """That of a file's name for its text."""
        return ".json" if re.match(r'\s*\{\s*"', self.text) else ".yaml"

    def scenario_at(self, layout: Layout) -> Scenario:
        """The scenario of a layout, without the section. Raises InputError if its arm does not fit."""
        frames = dict(self._data["cell"].get("frames", {}))
        in_units = Source(self.units.length, self.units.angle)
        for name, keys in self._frame_changes(layout).items():
            try:
                moved = Frame.model_validate(keys, context=in_units)
            except ValueError as error:
                raise InputError(f"cell.frames.{name}: its new pose cannot be written: {error}") from None
            frames[name] = frames[name] | moved.model_dump(include=set(keys))
        robot = _merged(self._data["cell"]["robot"], self._robot_changes(layout))
        cell = self._data["cell"] | {"robot": robot, "frames": frames or None}
        return build_scenario(self._data | {"cell": cell})

    def text_at(self, layout: Layout) -> str:
        """The same text with a layout's numbers, and without the section."""
        text = Text(self.text)
        changes: dict[str, Any] = {"robot": self._robot_changes(layout)}
        typed_names = {str(key).strip(): key for key in text.get(["cell", "frames"]) or {}}
        if frames := self._frame_changes(layout):
            changes["frames"] = {typed_names[name]: keys for name, keys in frames.items()}
        wanted = _merged(text.data, {"cell": changes})
        for path, index in facings_in(text).items():
            if turned := self._turned(text.get(path), self.cell.obstacles[index].frame, layout):
                wanted = with_value(wanted, path, turned)
        for _ in range(2):  # A value that has an anchor takes its aliases along, which are then put back.
            _write_differences(text, wanted, ())
        text.remove(["layout"])
        return text.text

    def read(self, text: str) -> Scenario | None:
        """The scenario of a layout's text; None if there is no way to its files. Raises InputError."""
        if self._fetch is None:
            return None
        return parse_scenario(text.encode(), "the layout's text", self._fetch, self._folder)

    def relocated(self, text: str, folder: Path) -> str:
        """The text of a layout for a file in another folder, with paths that lead to the same files."""
        if self._folder is None or folder.resolve() == self._folder.resolve():
            return text
        edited = Text(text)
        way_from_there = partial(_way_to, old_folder=self._folder, new_folder=folder)
        places = [(*holder, name) for holder in PACKAGES for name in edited.get(holder) or {}]
        packages = {place: way_from_there(str(edited.get(place))) for place in places}
        edited.replace_files({name: way_from_there(name) for name in self._files})
        for place, way in packages.items():
            edited.set(place, way)
        return edited.text

    def frame_poses(self, layout: Layout) -> dict[str, Transform]:
        """The world pose of each of the cell's frames in a layout."""
        offsets = dict(zip(self.space.frames, layout.offsets, strict=True))
        poses: dict[str, Transform] = {}
        for name in sorted(self._frames, key=self.depth_of):
            frame = self._frames[name]
            world_from_parent = np.eye(4) if frame.frame is None else poses[frame.frame]
            poses[name] = world_from_parent @ _offset_pose(frame, offsets.get(name, Offset()))
        return poses

    def displacements(self, layout: Layout) -> dict[str, Transform]:
        """For each frame: what takes all that is in it from where it is drawn to its place in a layout."""
        poses = self.frame_poses(layout)
        return {name: pose @ invert(self._drawn_poses[name]) for name, pose in poses.items()}

    def depth_of(self, name: str) -> int:
        """The number of frames that one is nested in."""
        parent = self._frames[name].frame
        return 0 if parent is None else 1 + self.depth_of(parent)

    def movers_of(self, name: str | None) -> list[str]:
        """The frames that may move and take a frame along, the innermost first. The world has none."""
        if name is None:
            return []
        own = [name] if name in self.space.frames else []
        return own + self.movers_of(self._frames[name].frame)

    def empty_frames(self) -> list[str]:
        """The frames that may move, but in which nothing is given."""
        used = _frames_named_in(self.scenario.model_dump(exclude_none=True))
        return [name for name in self.space.frames if name not in used]

    @cached_property
    def _data(self) -> dict[str, Any]:
        data = self.scenario.model_dump(exclude_none=True, by_alias=True, exclude={"layout"})
        people = data["cell"].get("people")
        if people is not None and "frame" not in people:  # A long track takes seconds to read.
            data["cell"]["people"] = self.cell.people
        return data

    def _frame_changes(self, layout: Layout) -> dict[str, dict[str, list[float]]]:
        """The keys that a layout changes in each frame, in the text's units."""
        offsets = zip(self.space.frames, layout.offsets, strict=True)
        return {name: self._moved_keys(self._frames[name], offset) for name, offset in offsets if any(offset)}

    def _moved_keys(self, frame: Frame, offset: Offset) -> dict[str, list[float]]:
        """A frame keeps the form in which it is given."""
        pose = _offset_pose(frame, offset)
        metres = METRES[self.units.length]
        if frame.origin is not None:
            displacement = pose @ invert(frame.matrix())
            points = {key: move_points(displacement, np.array(getattr(frame, key))) for key in TAUGHT_POINTS}
            return {key: _rounded(point / metres) for key, point in points.items()}
        keys = {}
        if any(offset[:3]):
            keys["xyz"] = _rounded(pose[:3, 3] / metres)
        if offset.yaw and frame.quat is not None:
            keys["quat"] = _rounded(quat_from_rotation(pose))
        elif offset.yaw and frame.rotvec is not None:
            keys["rotvec"] = _rounded(rotvec_from_rotation(pose[:3, :3]))
        elif offset.yaw:
            keys["rpy"] = _rounded(np.array(_rpy_of(pose)) / RADIANS[self.units.angle])
        return keys

    def _robot_changes(self, layout: Layout) -> dict[str, Any]:
        """A rail's axis is given in the world, so it must be turned with the frame of the base."""
        robot = self.cell.robot
        changes: dict[str, Any] = {}
        if layout.model is not None:
            changes["model"] = layout.model
        if robot.rail is not None and (axis := self._turned(robot.rail.axis, robot.base.frame, layout)):
            changes["rail"] = {"axis": axis}
        return changes

    def _turned(self, direction: Sequence[Any], frame: str | None, layout: Layout) -> list[float] | None:
        """A direction in the world, once a layout has turned it with a frame; None if it stays."""
        if frame is None:
            return None
        drawn = np.array(direction, float)
        turned = self.displacements(layout)[frame][:3, :3] @ drawn
        return None if np.allclose(turned, drawn) else _rounded(turned)


def _way_to(name: str, old_folder: Path, new_folder: Path) -> str:
    """The path from a new folder to what a name means in the old one."""
    path = Path(name.replace("\\", "/"))
    if path.is_absolute():
        return name
    return Path(os.path.relpath(old_folder.resolve() / path, new_folder.resolve())).as_posix()


def _offset_pose(frame: Frame, offset: Offset) -> Transform:
    """A frame's pose in its parent, once it has moved."""
    pose = frame.matrix() @ turn_about_z(offset.yaw)
    pose[:3, 3] += offset[:3]
    return pose


def _rpy_of(pose: Transform) -> tuple[float, float, float]:
    level = np.hypot(pose[0, 0], pose[1, 0])
    pitch = np.arctan2(-pose[2, 0], level)
    if level < 1e-7:  # With its x axis upright, roll and yaw are the same turn.
        return 0.0, pitch, np.arctan2(-pose[0, 1], pose[1, 1])
    return np.arctan2(pose[2, 1], pose[2, 2]), pitch, np.arctan2(pose[1, 0], pose[0, 0])


def _rounded(values: Any) -> list[float]:
    return [round(float(value), DECIMALS) + 0.0 for value in values]


def _merged(data: Any, changes: dict[str, Any]) -> dict[str, Any]:
    """A copy of nested mappings, with some values replaced."""
    merged = dict(data or {})
    for key, value in changes.items():
        merged[key] = _merged(merged.get(key), value) if isinstance(value, dict) else value
    return merged


def _write_differences(text: Text, wanted: Any, path: tuple[str | int, ...]) -> None:
    """Writes only the innermost values that differ, so that the text around them stays."""
    written = text.get(path)
    if written == wanted:
        return
    if isinstance(wanted, dict) and isinstance(written, dict):
        for key, value in wanted.items():
            _write_differences(text, value, (*path, key))
        for key in written.keys() - wanted.keys():  # An alias has it from its anchor, which has just got it.
            if written[key] is not None:
                text.remove((*path, key))
    elif isinstance(wanted, list) and isinstance(written, list) and len(wanted) == len(written):
        for index, value in enumerate(wanted):
            _write_differences(text, value, (*path, index))
    else:
        text.set(path, wanted)


def _frames_named_in(data: Any) -> set[str]:
    if isinstance(data, list | tuple):
        return {name for item in data for name in _frames_named_in(item)}
    if not isinstance(data, dict):
        return set()
    own = {data["frame"]} if isinstance(data.get("frame"), str) else set()
    return own | _frames_named_in(list(data.values()))
