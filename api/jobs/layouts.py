"""A search for a layout as a job. These functions run in a worker's process, and import what they need."""

from __future__ import annotations

import json
from base64 import b64decode
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from api.jobs.tasks import Files, read_upload
from api.store.documents import LAYOUT, LAYOUT_REPORT, SOURCE

if TYPE_CHECKING:
    from planners.placement.result import LayoutResult
    from planners.record import Plan
    from planners.search.run import Progress


def read_layout_upload(
    content: bytes, files: Files, search: dict[str, Any], seconds: float
) -> dict[str, Any]:
    """The fields of a `Submission`.

    Args:
        content: the scenario's text.
        files: those that it may name.
        search: arguments for `find_layout`.
        seconds: the most that the search may take.
    """
    from planners.placement.drawing import Drawing
    from planners.scenario import build_scenario

    fields = read_upload(content, "the scenario", files, {})
    Drawing(build_scenario(json.loads(fields["scenario"])))  # It refuses a scenario with no `layout`.
    request = {"search": search, "source": fields["source"] and json.loads(fields["source"])}
    # The job's source is that of its plan, so it is stored once the layout is known.
    return fields | {"time_limit": seconds, "source": None, "layout_request": _as_json(request).encode()}


def make_layout(
    stored: bytes, request: bytes, scheduler: str | None, progress: Callable[[Progress], None]
) -> tuple[str, dict[str, str], dict[str, Any], dict[str, str]]:
    """As `make_plan` for the best layout, and then the documents about the search by name.

    Args:
        stored: the scenario as it is drawn.
        request: from `read_layout_upload`.
        scheduler: the address of a Dask scheduler. Without one, the search takes one core, as a plan does.
        progress: it hears of the search.
    """
    from planners.export import bodies
    from planners.placement.drawing import Drawing
    from planners.placement.report import layout_report
    from planners.placement.search import find_layout
    from planners.scenario import build_scenario
    from planners.search.run import Progress

    asked = json.loads(request)
    source = asked["source"]
    fetch = source and partial(_sent_file, source["files"])
    drawing = Drawing(build_scenario(json.loads(stored)), source and source["text"], fetch=fetch)
    result = find_layout(
        drawing, **asked["search"], workers=1, scheduler=scheduler, maps=True, progress=progress
    )
    progress(Progress("writing the report and the programs", result.seconds, result.best.cycle_time))
    plan = _plan_with_notice(result)
    result = replace(result, best=replace(result.best, plan=plan))
    documents = {LAYOUT: _as_json(result.to_dict()), LAYOUT_REPORT: layout_report(result)}
    if source is not None:
        documents[SOURCE] = _as_json(source | {"text": result.best.text, "warnings": []})
    return plan.to_json(), bodies(plan), plan.objective.model_dump(), documents


def _plan_with_notice(result: LayoutResult) -> Plan:
    """A reviewer must not take it for a plan of the submitted cell, or miss the search's warnings."""
    from twin.verification.check import warning

    best = result.best
    changes = best.changes()
    if best.layout.model is not None:
        changes.insert(0, f"the arm is a {best.model}")
    if not changes:
        return best.plan
    notice = f"this plan is not for the cell as it was submitted, but for this layout: {'; '.join(changes)}"
    notices = [notice, *result.warnings]
    scenario = best.plan.scenario.with_input_warnings(notices)
    checks = (*best.plan.checks, *(warning("input", words) for words in notices))
    return best.plan.model_copy(update={"scenario": scenario, "checks": checks})


def _sent_file(files: list[dict[str, str]], name: str) -> bytes:
    for file in files:
        if file["name"] == name:
            return b64decode(file["content"])
    raise ValueError("it was not sent with the scenario")


def _as_json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"))
