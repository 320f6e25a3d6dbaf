"""What the workers are asked to do. Each function runs in a worker's process, and imports what it needs."""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any

from twin.errors import Failure, InputError, PlanningError

if TYPE_CHECKING:
    from api.store.database import Database
    from planners.record import Plan
    from planners.scenario import Scenario
    from planners.search.run import Progress

SCHEDULER_PATIENCE = 120.0
_MOST_SOURCE_BYTES = 2**19  # A longer text holds meshes, which would be stored again with each plan.


@dataclass(frozen=True)
class Files:
    """All that a REST request may name: the uploads in the database at `url`."""

    url: str

    def find(self, name: str) -> bytes | None:
        from api.store.uploads import find_upload

        return find_upload(_database(self.url), name)

    def fetch(self, name: str) -> bytes:
        if (content := self.find(name)) is None:
            raise _not_uploaded(name, "send it to POST /v1/files, and write the name that comes back")
        return content


def read_upload(content: bytes, name: str, files: Files, settings: dict[str, Any]) -> dict[str, Any]:
    return read_submission(content, name, files.fetch, settings)


def preview_upload(content: bytes, files: Files) -> dict[str, Any]:
    from planners.preview import preview, preview_warnings
    from planners.scenario import parse_scenario

    scenario = parse_scenario(content, "the scenario", files.fetch)
    warnings = [*(scenario.input_warnings or ()), *(check.detail for check in preview_warnings(scenario))]
    return {"stops": [stop.to_dict() for stop in preview(scenario)], "warnings": warnings or None}


def read_form(sent: list[tuple[str, bytes]], files: Files, settings: dict[str, Any]) -> dict[str, Any]:
    """Reads the one scenario among the files that a form sent, each as its name and content."""
    from api.jobs.enclosures import Enclosures

    enclosures = Enclosures(sent)
    scenario = enclosures.scenario()

    def fetch(name: str) -> bytes:
        if (content := enclosures.find(name, scenario)) is None and (content := files.find(name)) is None:
            raise _not_uploaded(name, "choose it along with the scenario, or a folder that holds both")
        return content

    return read_submission(enclosures.contents[scenario], scenario, fetch, settings)


def read_bundled(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    from planners.scenario import bundled_scenarios
    from twin.io.files import read_beside

    if (path := bundled_scenarios().get(name)) is None:
        raise InputError("scenario: choose one of the bundled scenarios, or upload a file", ["scenario"])
    return read_submission(path.read_bytes(), name, partial(read_beside, path), settings)


def describe_bundled() -> list[dict[str, Any]]:
    from planners.scenario import bundled_scenarios
    from twin.io.document import read_document

    read = {name: read_document(path.read_bytes(), name) for name, path in bundled_scenarios().items()}
    return [
        {"name": name, "kind": data["task"]["kind"], "description": data.get("description")}
        for name, data in read.items()
    ]


def load_planners() -> None:
    import_module("planners.export")
    import_module("twin.collision.scene")


def make_plan(
    stored: bytes, scheduler: str | None, progress: Callable[[Progress], None]
) -> tuple[str, dict[str, str], dict[str, Any]]:
    """The plan's JSON, its programs by format, and its objective."""
    from planners import planning
    from planners.export import bodies
    from planners.scenario import build_scenario
    from planners.search.run import Progress

    scenario = build_scenario(json.loads(stored))
    plan = (
        planning.plan(scenario, progress) if scheduler is None else _on_cluster(scheduler, scenario, progress)
    )
    progress(Progress("writing programs", plan.solver.seconds, plan.objective.value))
    return plan.to_json(), bodies(plan), plan.objective.model_dump()


def draw_report(stored: bytes, programs: dict[str, str], heading: bool, earlier: bytes | None = None) -> str:
    from planners.record import parse_plan
    from planners.report import html_report

    return html_report(parse_plan(stored), heading, _earlier(earlier), programs)


def draw_failure(
    stored: bytes, error: str, failure: dict[str, Any] | None, heading: bool, earlier: bytes | None
) -> str:
    from planners.report.document import html_document
    from planners.report.exhibit import exhibit_failure
    from planners.scenario import build_scenario

    refusal = PlanningError(error, None if failure is None else Failure(**failure))
    exhibit = exhibit_failure(build_scenario(json.loads(stored)), refusal, _earlier(earlier))
    return html_document(exhibit, heading)


def compare_recording(
    stored: bytes, programs: dict[str, str], content: bytes, name: str, tolerance: float
) -> str:
    from planners.record import parse_plan
    from planners.recording.comparing import compare

    return compare(parse_plan(stored), content, name, tolerance, programs).result.model_dump_json()


def draw_recording(
    stored: bytes, programs: dict[str, str], content: bytes, name: str, tolerance: float
) -> str:
    from planners.record import parse_plan
    from planners.recording.comparing import compare
    from planners.report.document import html_document
    from planners.report.recording import exhibit_comparison

    plan = parse_plan(stored)
    return html_document(exhibit_comparison(plan, compare(plan, content, name, tolerance, programs)))


def _earlier(stored: bytes | None) -> Plan | Scenario | None:
    """A job that made no plan has only its scenario."""
    from planners.record import parse_plan
    from planners.scenario import build_scenario

    if stored is None:
        return None
    data = json.loads(stored)
    return build_scenario(data) if "task" in data else parse_plan(stored)


def _on_cluster(scheduler: str, scenario: Scenario, progress: Callable[[Progress], None]) -> Plan:
    """Bears with a scheduler that is restarting, or the whole queue would fail meanwhile."""
    from planners.batch.cluster import plan_on_cluster
    from planners.preview import locating_failure
    from planners.search.run import Progress

    deadline = monotonic() + SCHEDULER_PATIENCE
    while True:
        try:
            with locating_failure(scenario):  # A cluster sends back only the message.
                return plan_on_cluster(scheduler, scenario, progress)
        except InputError:
            if monotonic() > deadline:
                raise
            progress(Progress(f"no scheduler answers at {scheduler}; trying again", 0.0))
            sleep(1)


def _not_uploaded(name: str, fix: str) -> ValueError:
    return ValueError(f"'{name}' has not been uploaded, and the server reads no paths or URLs; {fix}")


def read_submission(
    content: bytes, name: str, fetch: Callable[[str], bytes], settings: dict[str, Any]
) -> dict[str, Any]:
    """The fields of a `Submission`, after the solver's settings have been applied."""
    from planners.kinds import kind_named
    from planners.scenario import parse_scenario
    from twin.io.attachment import files_once
    from twin.io.files import decode
    from twin.io.input_warnings import collecting_input_warnings

    fetched: dict[str, bytes] = {}
    scenario = parse_scenario(content, name, lambda path: fetched.setdefault(path, fetch(path)))
    source = None
    if len(content) <= _MOST_SOURCE_BYTES:
        files = [{"name": path, "content": b64encode(file).decode()} for path, file in fetched.items()]
        with collecting_input_warnings() as warnings:
            text = decode(content, name)
        typed = {"text": text, "files": files, "solver": settings, "warnings": warnings}
        source = json.dumps(typed, separators=(",", ":")).encode()
    scenario = scenario.with_solver(**settings) if settings else scenario
    return {
        "name": scenario.name,
        "kind": scenario.task.kind,
        "time_limit": kind_named(scenario.task.kind).time_limit_for(scenario),
        "scenario": json.dumps(files_once(scenario.to_dict()), separators=(",", ":")).encode(),
        "source": source,
    }


@cache
def _database(url: str) -> Database:
    from api.store.database import Database

    return Database(url)
