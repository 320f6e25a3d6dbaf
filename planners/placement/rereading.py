"""Checks that the text of a layout, when it is read, gives the scenario that was planned."""

from math import isclose
from typing import Any

from planners.placement.drawing import Drawing
from planners.placement.space import Layout
from twin.errors import InputError

ROUNDING = 1e-6  # metres or radians; a text's numbers have 9 decimals


def misreading(drawing: Drawing, layout: Layout) -> str | None:
    """In words, how a layout's text differs from its scenario; None if it does not.

    Args:
        drawing: the cell and its job.
        layout: one that can be set up.
    """
    try:
        written = drawing.read(drawing.text_at(layout))
    except InputError as error:
        return f"it cannot be read: {error}"
    if written is None:
        return None
    planned = drawing.scenario_at(layout)
    fields = {"cell", "task"}
    field = _first_difference(planned.model_dump(include=fields), written.model_dump(include=fields), "")
    return None if field is None else f"it gives another `{field.removeprefix('.')}`"


def _first_difference(one: Any, other: Any, field: str) -> str | None:
    if one == other:
        return None
    if isinstance(one, float) and isinstance(other, float):
        return None if isclose(one, other, abs_tol=ROUNDING) else field
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        parts = {f"{field}.{key}": (one[key], other[key]) for key in one}
    elif isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
        parts = {f"{field}[{index}]": pair for index, pair in enumerate(zip(one, other, strict=True))}
    else:
        return field
    differences = (_first_difference(*pair, inner) for inner, pair in parts.items())
    return next(filter(None, differences), None)
