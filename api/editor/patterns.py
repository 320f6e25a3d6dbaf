"""The changes that repeat a stop over a grid or a pallet."""

from typing import Any, Literal

import numpy as np

from api.editor.changes import Change, pose_keys, put_in_frame, unused_name, write
from api.editor.comments import keep_comments
from api.editor.doors import box_around, box_edges, obstacle_at
from api.editor.draft import Draft
from api.editor.items import FRAMES, VIA, Path, item_at, keys_at, motion_stops, pattern_poses
from api.editor.poses import read_pose
from api.editor.stops import carried_part, check_is_motion, part_corners, partner_of
from twin.arrays import Points
from twin.description.framed import EACH
from twin.errors import InputError
from twin.geometry.transforms import invert, move_points, rotation_from_rpy, transform

_GRID = [2, 2]
_MIN_PITCH = 0.05  # metres
_GRID_GAP = 0.04  # metres between parts, for fingers
_PALLET_GAP = 0.005  # metres
_DOWN = rotation_from_rpy((np.pi, 0, 0))
_UPRIGHT = np.cos(np.radians(45))


class MakeGrid(Change):
    """Repeats the stop at `path` over a grid that begins there. Its pick or its place is repeated with it."""

    do: Literal["grid"]
    path: Path

    def apply(self, draft: Draft) -> Path:
        check_is_motion(draft)
        item = item_at(draft, self.path)
        if item.path[:2] != VIA or item.entry.get("joints") is not None:
            raise InputError(f"{item.name} cannot be repeated; select a stop that is given by its pose")
        part = keys_at(draft, (*self.path, "pick")) or carried_part(draft, self.path) or {}
        turn = (invert(item.world_from_frame) @ item.world_from_item)[:3, :3]
        sizes = np.abs(turn) @ np.ptp(part_corners(draft, part), axis=0)
        pitch = np.maximum(sizes[:2] + _GRID_GAP, _MIN_PITCH).round(2)
        positions = {"frame": item.entry["frame"]} if item.entry.get("frame") else {}
        write(draft, self.path, ("frame",), EACH)
        return _repeat(draft, self.path, positions | {"grid": _GRID, "pitch": draft.lengths(*pitch)})


class MakePallet(Change):
    """Stacks a part on the obstacle `on`; or, if it `unloads`, takes it from a stack there.

    The stop at `path` is the part's pick or its place, and by default the job's last place. The deck gets a
    frame at its corner, and moves with that.
    """

    do: Literal["pallet"]
    on: Path
    path: Path | None = None
    unloads: bool = False

    def apply(self, draft: Draft) -> Path:
        check_is_motion(draft)
        pick, place = self._pick_and_place(draft)
        low, high = part_corners(draft, carried_part(draft, place) or {})
        if (high - low).min() <= 0:
            raise InputError("the part has no shape, so its size is not known; give its pick one")
        frame, deck_size = self._add_frame(draft, high - low)
        middle = (low + high) / 2
        stop = pick if self.unloads else place
        for key, value in pose_keys(draft, transform((-middle[0], middle[1], high[2]), _DOWN), EACH).items():
            write(draft, stop, (key,), value)
        # The pallet gives each box its way in.
        for key in ("rotvec", "quat", "joints", "approach", "retreat"):
            write(draft, stop, (key,), None)
        pallet = {
            "size": draft.lengths(*deck_size),
            "box": draft.lengths(*(high - low)),
            "layers": 1,
            "gap": draft.length(_PALLET_GAP),
        }
        return _repeat(draft, stop, {"frame": frame, "pallet": pallet})

    def _pick_and_place(self, draft: Draft) -> tuple[Path, Path]:
        stops = motion_stops(draft)
        pairs = [(partner_of(draft, stop), stop) for stop in stops if keys_at(draft, stop).get("place")]
        chosen = [pair for pair in pairs if self.path in pair] or pairs
        if not chosen or (pick := chosen[-1][0]) is None:
            raise InputError("a pallet repeats a pick and a place; teach those first")
        return pick, chosen[-1][1]

    def _add_frame(self, draft: Draft, box: Points) -> tuple[str, Points]:
        """Returns the name of a new frame at a corner of the deck's top, and the size of that top."""
        deck, item = obstacle_at(draft, self.on), item_at(draft, self.on)
        if deck.matrix()[2, 2] < _UPRIGHT:
            raise InputError(f"the z axis of {deck.name} does not point up, so its top is not known; turn it")
        low, high = box_around(deck)
        size = (high - low)[:2]
        if (np.sort(box[:2]) > np.sort(size)).any():
            raise InputError(f"the part is larger than the top of {deck.name}; click another obstacle")
        corner = invert(item.world_from_frame) @ deck.matrix() @ transform((low[0], low[1], high[2]))
        name = unused_name(draft, f"{deck.name} corner")
        draft.text.set((*FRAMES, name), pose_keys(draft, corner, item.entry.get("frame")))
        put_in_frame(draft, item, name)
        return name, size


def pallet_outline(draft: Draft, path: Path) -> list[Any]:
    """The edges of the boxes of the pattern at a path, in the world; none unless it is a pallet."""
    box = draft.text.get((*path, "for_each", "pallet", "box"))
    if box is None:
        return []
    x, y, z = read_pose(draft, {"xyz": box})[:3, 3]
    edges = np.array(box_edges(np.array([[-x / 2, -y / 2, 0], [x / 2, y / 2, z]])))
    lines = [move_points(pose, edges.reshape(-1, 3)) for pose in pattern_poses(draft, path)]
    return np.reshape(lines, (-1, 2, 3)).round(4).tolist()


def _repeat(draft: Draft, path: Path, positions: dict[str, Any]) -> Path:
    """Puts a pattern around a stop, its pick or its place, and the stops between those two."""
    holder = path[:-1]
    partner = partner_of(draft, path) or path
    if path[:2] != VIA or partner[:2] != VIA:
        raise InputError("the start and the goal cannot be repeated; make the pick a step of its own")
    if partner[:-1] != holder:
        raise InputError("its pick and its place are not in the same pattern; move them together first")
    if partner != path and keys_at(draft, partner).get("frame") == EACH:
        raise InputError("its pick or its place follows a pattern already; change that pattern instead")
    if partner != path and keys_at(draft, partner).get("pick"):
        draft.text.set((*partner, "pick", "arrives"), True)
        draft.notes.append("Each part arrives at the pick, as from a feeder.")
    elif partner != path:
        draft.text.set((*partner, "leaves"), True)
        draft.notes.append("Each part leaves from the place, as on a conveyor.")
    first, last = sorted((int(path[-1]), int(partner[-1])))
    stops = draft.text.get(holder)[first : last + 1]
    text_before = draft.text.text
    draft.text.insert(holder, {"for_each": positions, "via": stops}, first)
    for _ in stops:
        draft.text.remove((*holder, first + 1))
    keep_comments(draft, text_before, (*holder, first))
    return (*holder, first)
