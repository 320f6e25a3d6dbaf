"""Letting a frame move in a layout, and the search for the best layout of a draft."""

from typing import Annotated, Any, Literal

from pydantic import Field

from api.editor.changes import Change, pose_keys, put_in_frame, unused_name
from api.editor.draft import Draft, DraftRequest
from api.editor.items import BASE, FRAMES, Path, item_at, keys_at
from twin.errors import InputError, PlanningError
from twin.geometry.transforms import invert, transform

MAX_SECONDS = 120  # A longer search belongs in `twin layout`, which uses every core.
_LAYOUT = ("layout",)
_SHIFT = 0.2  # metres each way
_GAP = 0.05  # metres


class FreeFrame(Change):
    """Lets a layout shift the frame at `path` along x and y. The robot's base gets a frame for that."""

    do: Literal["free"]
    path: Path = BASE

    def apply(self, draft: Draft) -> Path:
        item = item_at(draft, self.path)
        name = item.name
        if item.kind == "base" and item.entry.get("frame") in keys_at(draft, (*_LAYOUT, "frames")):
            return _LAYOUT
        if item.kind == "base":
            name = unused_name(draft, "stand")
            origin = (invert(item.world_from_frame) @ item.world_from_item)[:3, 3]
            draft.text.set((*FRAMES, name), pose_keys(draft, transform(origin), item.entry.get("frame")))
            put_in_frame(draft, item, name)
        elif item.kind != "frame":
            raise InputError(f"a layout moves frames; put {item.name} in one")
        if not keys_at(draft, _LAYOUT):
            draft.text.set((*_LAYOUT, "gap"), draft.length(_GAP))
        if name not in keys_at(draft, (*_LAYOUT, "frames")):
            ends = draft.lengths(-_SHIFT, _SHIFT)
            draft.text.set((*_LAYOUT, "frames", name), {"x": ends, "y": ends})
            draft.notes.append(f"Nothing checks that '{name}' stays supported, so check its ranges.")
        return _LAYOUT


class LayoutRequest(DraftRequest):
    seconds: Annotated[float, Field(gt=0, le=MAX_SECONDS)]


def search_layouts(draft: Draft, seconds: float) -> dict[str, Any]:
    """The verified `layouts` to choose from, the best first; or the `error` for which there is none.

    Args:
        draft: a scenario with a `layout` section.
        seconds: for which to search.
    """
    from planners.placement.drawing import Drawing  # late, as they load the planners
    from planners.placement.search import find_layout

    drawing = Drawing(draft.scenario, draft.text.text, draft.folder, fetch=draft.fetch)
    try:
        found = find_layout(drawing, time_limit=seconds, workers=1)
    except PlanningError as error:
        return {"error": str(error), "lines": [], "layouts": []}
    others = [*found.front, *(arm.best for arm in found.models if arm.best)]
    layouts = {one.text: one for one in (found.best, *others)}.values()
    warnings = [check.detail for check in found.best.plan.checks if check.warning]
    return {
        "verdict": "Verified",
        "headline": found.headline(),
        "lines": found.summary(),
        "warnings": [*found.warnings, *warnings],
        "layouts": [
            {"label": f"{one.cycle_time:.2f} s, {one.area:.2f} m², {one.model}", "text": one.text}
            for one in layouts
        ],
    }
