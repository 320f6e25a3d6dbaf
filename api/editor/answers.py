"""What the page is told about a draft. Each function runs in a worker, from JSON to JSON."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from pydantic_core import to_json

from api.editor.adding import AddFrame, AddShape, AddSignal, AddZone, TeachFrame
from api.editor.changes import (
    ChooseArm,
    Duplicate,
    MoveItem,
    PoseRow,
    PutAfter,
    Remove,
    Reorder,
    Teach,
    arm_of,
    pose_from_row,
)
from api.editor.doors import MakeDoor, hinge_guides, slide_guides
from api.editor.draft import Draft, DraftRequest, mistakes_in
from api.editor.edges import FollowEdge, edge_guides
from api.editor.files import Origin
from api.editor.forms import scenario_form
from api.editor.holes import ChooseHole, mouths_of
from api.editor.importing import AddMesh, MountMesh, PickMesh, describe_file
from api.editor.items import Entry, Item, Path, entries_of, items_of
from api.editor.jogging import describe_arm, jogged_arm, joints_for, scene_at
from api.editor.layouts import FreeFrame, LayoutRequest, search_layouts
from api.editor.names import declared_names
from api.editor.patterns import MakeGrid, MakePallet, pallet_outline
from api.editor.stops import AddStop
from api.editor.tools import AddDockedTool, AddTcp, MountGripper, SetTcp
from api.editor.values import Rename, SetValue
from planners import planning
from planners.kinds import kind_named
from planners.preview import preview_stops, stop_warnings, stops_of, with_spins
from planners.report.exhibit import exhibit_plan
from planners.report.failure import as_signalled, parts_in, state_at
from planners.report.packing import pack, pack_bodies, pose_rows
from planners.report.playbacks import opening_playback, standing
from twin.cell import Cell
from twin.errors import Failure, InputError, PlanningError
from twin.job.job import Stop
from twin.job.paths import path_between
from twin.job.state import WorldState
from twin.pictures import scene_builder
from twin.pictures.camera import overview
from twin.pictures.playback import Drawable, Playback
from twin.robot.models import MODELS

MOST_TRIAL_SECONDS = 60.0
_DOOR_STAGES = np.linspace(0, 1, 21)  # the shares of its way at which a door can be previewed
_CURVE_SHARES = np.linspace(0, 1, 17)  # at which a line or an arc is drawn
_Change = (
    MoveItem
    | Teach
    | SetValue
    | ChooseArm
    | Remove
    | Duplicate
    | Reorder
    | AddShape
    | AddMesh
    | AddFrame
    | AddStop
    | TeachFrame
    | Rename
    | PutAfter
    | AddZone
    | AddSignal
    | SetTcp
    | AddTcp
    | AddDockedTool
    | MountGripper
    | MountMesh
    | PickMesh
    | MakeDoor
    | MakeGrid
    | MakePallet
    | FollowEdge
    | ChooseHole
    | FreeFrame
)


class _ShowRequest(DraftRequest):
    """With the `bearing` of the page's opening view, as azimuth and elevation, none is searched for."""

    bearing: tuple[float, float] | None = None
    change: Annotated[_Change, Field(discriminator="do")] | None = None


class _JogRequest(DraftRequest):
    """With a `pose`, the arm goes there from `joints`. The parts lie as at `step`, where `solids` meet."""

    joints: tuple[float, ...]
    pose: PoseRow | None = None
    step: str = ""
    solids: tuple[str, ...] = ()
    spins: tuple[float, ...] = ()  # for each stop, as `check` gave them
    tcp: str | None = None  # by default the one in use at `step`


class _GuidesRequest(DraftRequest):
    """`path` is the door's."""

    purpose: Literal["hinge", "slide", "path"]
    path: Path = ()


class _FileRequest(DraftRequest):
    file: str


def form() -> bytes:
    return _json(scenario_form())


def show(body: bytes, origin: Origin) -> bytes:
    """Makes any change, and then describes the cell. It checks no collision, so as to answer at once."""
    asked = _ShowRequest.read(body)
    answer: dict[str, Any] = {"text": asked.text, "mistakes": [], "warnings": asked.warnings}
    if asked.change is not None:
        changed = asked.draft(origin)
        answer["select"] = asked.change.apply(changed)
        answer |= {"text": changed.text.text, "shifts": changed.text.shifts, "notes": changed.notes}
    try:
        draft = Draft(answer["text"], origin.fetcher(asked.files), origin.folder, asked.warnings)
    except InputError as error:
        return _json(answer | {"mistakes": mistakes_in(error)})
    try:
        answer["name"] = draft.scenario.name
    except InputError as error:
        answer["mistakes"] = mistakes_in(error, draft.text)
    answer["warnings"] = draft.warnings
    answer |= {"data": draft.text.data, "items": _items(draft), "names": declared_names(draft)}
    answer["units"] = {"length": draft.units.length, "angle": draft.units.angle, "metres": draft.metres}
    if draft.cell is not None:
        robot = draft.cell.description.robot
        answer["robot"] = {"model": robot.model, "name": robot.name, "models": MODELS, "isUr": robot.is_ur}
        answer["robot"]["reach"] = draft.cell.arm.reach
        answer |= _cell(draft.cell, asked.known, asked.bearing)
    elif not answer["mistakes"] and (parts := opening_playback(draft.scenario)):
        answer["scene"] = pack(parts, overview(parts), asked.known, labelled=False)
    return _json(answer | {"checksums": draft.checksums})


def check(body: bytes, origin: Origin) -> bytes:
    """Each stop, whether it can be reached, and which item it comes from; and warnings about people."""
    draft = DraftRequest.read(body).draft(origin)
    try:
        stops = stops_of(draft.scenario, draft.cell) if draft.cell else []
    except InputError as error:
        return _json({"stops": [], "mistakes": mistakes_in(error, draft.text)})
    items = [item for item in items_of(draft) if item.kind in ("stop", "hole")]
    entries = [entry for entry in entries_of(draft) if entry.kind in ("stop", "hole")]
    previews = preview_stops(draft.cell, stops) if draft.cell else []
    described = [asdict(one) | _stop(stop, entries, items) for one, stop in zip(previews, stops, strict=True)]
    for (before, stop), one in zip(pairwise(stops), described[1:], strict=True):
        if stop.move.is_cartesian:
            one["curve"] = path_between(before.move, stop.move).poses(_CURVE_SHARES)[:, :3, 3].tolist()
    cautions = stop_warnings(draft.cell, stops) if draft.cell else []
    return _json({"stops": described, "mistakes": [], "cautions": [one.detail for one in cautions]})


def holes(body: bytes, origin: Origin) -> bytes:
    draft = DraftRequest.read(body).draft(origin)
    obstacles = draft.cell.description.obstacles if draft.cell else ()
    return _json({"holes": [mouth for obstacle in obstacles for mouth in mouths_of(draft, obstacle)]})


def guides(body: bytes, origin: Origin) -> bytes:
    """Lines in the view to choose from, each with the change that a click on it makes."""
    asked = _GuidesRequest.read(body)
    draft = asked.draft(origin)
    if asked.purpose == "path":
        return _json({"guides": edge_guides(draft)})
    find = hinge_guides if asked.purpose == "hinge" else slide_guides
    return _json({"guides": find(draft, asked.path)})


def inspect(body: bytes, origin: Origin) -> bytes:
    asked = _FileRequest.read(body)
    return _json(describe_file(asked.draft(origin), asked.file))


def jog(body: bytes, origin: Origin) -> bytes:
    asked = _JogRequest.read(body)
    draft = asked.draft(origin)
    arm_of(draft, asked.joints)
    assert draft.cell is not None
    stops: Sequence[Stop] = []
    with suppress(InputError):  # The arm can be jogged while the task has a mistake.
        stops = with_spins(stops_of(draft.scenario, draft.cell), asked.spins)
    stop = next((stop for stop in stops if stop.name == asked.step), None)
    state = state_at(stops, Failure(asked.step, asked.solids))
    arm, joints = jogged_arm(draft.cell, state, asked.tcp), np.array(asked.joints)
    found = joints if asked.pose is None else joints_for(arm, pose_from_row(asked.pose), joints)
    if found is not None:
        joints = found
    answer = describe_arm(scene_at(draft.cell, stop, state, joints), arm, joints)
    bodies = [*parts_in(draft.cell.arm, state), *_displaced(draft.cell, state)]
    return _json(answer | {"reached": found is not None, "scene": pack_bodies(bodies, asked.known)})


def plan(body: bytes, origin: Origin) -> bytes:
    """A trial plan, which is not stored; or the reason why there is none."""
    asked = DraftRequest.read(body)
    scenario = asked.draft(origin).scenario
    limit = kind_named(scenario.task.kind).time_limit_for(scenario)
    notes = []
    if limit > MOST_TRIAL_SECONDS:
        scenario = scenario.with_solver(time_limit=MOST_TRIAL_SECONDS)
        notes.append(f"the editor searches for at most {MOST_TRIAL_SECONDS:g} s, and not for {limit:g} s")
    try:
        exhibit = exhibit_plan(planning.plan(scenario))
    except PlanningError as error:
        warnings = scenario.input_warnings or ()
        return _json({"error": str(error), "failure": error.failure, "lines": notes, "warnings": warnings})
    playback, heading = exhibit.playback, exhibit.heading
    return _json(
        {
            "headline": heading.subtitle,
            "verdict": heading.verdict,
            "lines": [*exhibit.lines, *notes],
            "warnings": [check.detail for check in exhibit.checks if check.warning or not check.passed],
            "scene": playback and pack(playback, overview(playback), asked.known, labelled=False),
        }
    )


def layout(body: bytes, origin: Origin) -> bytes:
    asked = LayoutRequest.read(body)
    return _json(search_layouts(asked.draft(origin), asked.seconds))


def _cell(cell: Cell, known: frozenset[str], bearing: tuple[float, float] | None) -> dict[str, Any]:
    arm = cell.arm
    bodies = [body for body in scene_builder.cell_bodies(cell) if body.layer != "collision"]
    around = arm.world_from_base[:3, 3] + 0.4 * arm.reach * np.array([[1, 1, 0], [-1, -1, 0], [1, -1, 0]])
    if not (cell.description.obstacles or cell.fixed_links):
        bodies.append(scene_builder.grid_body(around))
    playback = Playback(tuple(bodies), arm, standing(arm.home))
    camera = overview(playback, bearing=bearing)
    camera = replace(camera, focus=np.vstack([camera.focus, around]))
    scales, symbols = arm.display_units()
    joints = zip(
        arm.joint_names, arm.range.tolist(), scales.tolist(), symbols, arm.home.tolist(), strict=True
    )
    return {
        "scene": pack(playback, camera, known, labelled=False),
        "joints": [dict(zip(("name", "range", "scale", "unit", "home"), one, strict=True)) for one in joints],
    }


def _displaced(cell: Cell, state: WorldState) -> list[Drawable]:
    """The doors and the tool that a signal has moved. They take the place of the bodies of those names."""
    is_mounted = state.tool is not None and bool(state.tool.name)
    if not (is_mounted or cell.description.moving_signals & state.signals):
        return []
    doors = {one.name for one in cell.description.obstacles if one.signal in state.signals}
    bodies = scene_builder.cell_bodies(as_signalled(cell, state))
    return [one for one in bodies if one.layer == "tool" or (one.layer == "obstacle" and one.name in doors)]


def _items(draft: Draft) -> list[dict[str, Any]]:
    described: dict[Path, dict[str, Any]] = {}
    for kind, name, path in entries_of(draft):
        lines = draft.text.span(path) if draft.text.get(path) is not None and kind != "section" else None
        described[path] = {"kind": kind, "name": name, "path": path, "lines": lines, "pose": None}
        if kind == "pattern":
            with suppress(InputError):
                described[path]["outline"] = pallet_outline(draft, path)
    items = items_of(draft)
    poses = np.reshape([(item.world_from_item, item.world_from_frame) for item in items], (-1, 2, 4, 4))
    for item, (pose, frame) in zip(items, pose_rows(poses).tolist(), strict=True):
        described[item.path] |= {"pose": pose, "frame": frame}
    for index, obstacle in enumerate(draft.cell.description.obstacles if draft.cell else ()):
        if obstacle.signal is not None:
            stages = np.array([obstacle.displacement(share) for share in _DOOR_STAGES])
            described["cell", "obstacles", index]["stages"] = pose_rows(stages).round(6).tolist()
    return list(described.values())


def _stop(stop: Stop, entries: list[Entry], items: list[Item]) -> dict[str, Any]:
    """A pattern numbers its stops, and an assembly calls them "bolt NAME" and "nut NAME"."""
    point = stop.goal.world_from_tcp[:3, 3]
    here = [item.path for item in items if np.abs(item.world_from_item[:3, 3] - point).max() <= 1e-6]
    named = [one.path for one in entries if one.name == stop.name]
    repeated = [one.path for one in entries if _is_repeat(stop.name, one)]
    matches = [*(path for path in named if path in here), *named, *repeated, *here]
    return {
        "path": matches[0] if matches else None,
        "pose": pose_rows(stop.goal.world_from_tcp).tolist(),
        "action": stop.handling.verb if stop.handling else None,
        "runs": [(point + run).tolist() for run in (stop.move.approach, stop.move.retreat)],
    }


def _is_repeat(name: str, entry: Entry) -> bool:
    """Whether a pattern has made a stop of this name from an entry."""
    return name.startswith(entry.name) and bool(
        re.fullmatch(r"( \d+)+(, half way)?", name[len(entry.name) :])
    )


def _json(answer: dict[str, Any]) -> bytes:
    return to_json(answer, inf_nan_mode="null")
