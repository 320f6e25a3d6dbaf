"""Searching for the layout of a cell. Such a job is followed, cancelled and reviewed as any other."""

import json
from hashlib import sha256
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from api.jobs.layouts import read_layout_upload
from api.jobs.service import Service
from api.jobs.settings import DEFAULT_LAYOUT_SECONDS
from api.rest import examples
from api.rest.access import Caller, LargeBody, TheService, only_known_parameters
from api.rest.plans import Accepted, IdempotencyKey, PlanId, Wait, attachment, scenario_body
from api.rest.problems import documented
from api.store.documents import LAYOUT, LAYOUT_REPORT, LAYOUT_REQUEST, read_document
from api.store.plans import record_of, summary_of
from api.store.queue import Retry
from api.store.records import UNFINISHED, Record
from api.store.refusals import Conflict, NotFound
from twin.errors import InputError

router = APIRouter(prefix="/v1/layouts", tags=["Layouts"])


class FrameOffset(BaseModel):
    """From where the frame is drawn: along its parent's axes in metres, and about its own z in radians."""

    x: float
    y: float
    z: float
    yaw: float


class FoundLayout(BaseModel):
    """A layout that has a verified plan."""

    model: str = Field(description="Its arm.")
    offsets: dict[str, FrameOffset] = Field(description="By frame.")
    cycle_time: float = Field(description="In seconds.")
    area: float = Field(description="Of the floor, in square metres.")
    text: str = Field(description="The scenario with this layout's numbers, as `POST /v1/plans` takes it.")


class AsDrawn(BaseModel):
    cycle_time: float | None
    area: float
    fault: str | None = Field(description="Why it has no plan.")


class ArmLayout(BaseModel):
    model: str
    best: FoundLayout | None
    fault: str | None = Field(description="Why it has no layout.")


class FrameTolerance(BaseModel):
    metres: float = Field(description="By which the frame may be off in x or y.")
    limit: str = Field(description="What fails beyond that, if it is known.")


class LayoutSearch(BaseModel):
    best: FoundLayout = Field(description="The job's plan is that of this layout.")
    before: AsDrawn
    front: list[FoundLayout] = Field(description="Of cycle time against floor area, the smallest first.")
    models: list[ArmLayout]
    tolerances: dict[str, FrameTolerance] = Field(description="By frame.")
    warnings: list[str]
    ranked: int = Field(description="How many layouts were ranked.")
    planned: int = Field(description="How many were planned.")
    seconds: float


class LayoutRecord(Record):
    layout: LayoutSearch | None = Field(description="As `twin layout --json` prints it; null until then.")


@router.post(
    "",
    summary="Search for a layout",
    status_code=202,
    response_model=Accepted,
    response_description="The job is stored. Follow it and cancel it under `/v1/plans/{id}`.",
    responses={
        201: {"model": LayoutRecord, "description": "The job ended within `wait`."},
        **documented(413, 422, 429),
    },
    dependencies=[Depends(only_known_parameters)],
    openapi_extra=scenario_body(examples.LAYOUTS),
)
async def submit_layout(
    service: TheService,
    user: Caller,
    body: LargeBody,
    time_limit: Annotated[
        float | None, Query(gt=0, le=1e6, description="Seconds to search for; 60 without `iterations`.")
    ] = None,
    iterations: Annotated[
        int | None, Query(ge=1, le=1_000_000, description="Rounds of the search, for a repeatable result.")
    ] = None,
    seed: Annotated[int | None, Query(ge=0, lt=2**31, description="By default the scenario's.")] = None,
    wait: Wait = 0,
    key: IdempotencyKey = None,
) -> Response:
    """The body is a scenario with a `layout` section. The job ends with the plan of the best layout."""
    longest = service.settings.max_time_limit
    if time_limit is None and iterations is None:
        time_limit = min(DEFAULT_LAYOUT_SECONDS, longest)
    if time_limit is not None and time_limit > longest:
        raise InputError(f"time_limit: this server allows at most {longest:g} s; give less", ["time_limit"])
    search = {"time_limit": time_limit, "iterations": iterations, "seed": seed}
    retry = None if key is None else Retry(key, sha256(body + json.dumps(search).encode()).hexdigest())
    source = body, service.files(), search, time_limit or longest
    plan_id = await service.submit(user, retry, read_layout_upload, *source)
    summary = await service.wait(plan_id, wait)
    answer: BaseModel = Accepted(id=plan_id, status=summary.status)
    has_ended = bool(wait) and summary.status not in UNFINISHED
    if has_ended:
        answer = await to_thread.run_sync(read_layout, service, plan_id)
    headers = {"Location": f"/v1/layouts/{plan_id}"}
    return Response(answer.model_dump_json(), 201 if has_ended else 202, headers, "application/json")


@router.get(
    "/{id}", summary="Read a layout", response_description="The job's record.", responses=documented(404)
)
def read_layout(service: TheService, id: PlanId) -> LayoutRecord:
    """Its status; and once it has ended, the best layout, the front and the arms, each with its text."""
    record = record_of(service.database, id)
    found = _document(service, id, LAYOUT)
    is_made = found is not None and record.digest is not None
    return LayoutRecord(
        **dict(record), layout=LayoutSearch.model_validate_json(found or b"") if is_made else None
    )


@router.get(
    "/{id}/report",
    summary="Download a layout's report",
    response_class=HTMLResponse,
    response_description="One page that works offline.",
    responses=documented(404, 409),
)
def layout_report(service: TheService, id: PlanId) -> Response:
    """Before and after in 3D, the front, the maps of the floor and the arms."""
    summary = summary_of(service.database, id)
    if (page := _document(service, id, LAYOUT_REPORT)) is None:
        raise Conflict(f"this job has no layout; its status is {summary.status}")
    return HTMLResponse(page, headers=attachment(summary, "-layout.html"))


def _document(service: Service, plan_id: str, name: str) -> bytes | None:
    found = read_document(service.database, plan_id, name)
    if found is None and read_document(service.database, plan_id, LAYOUT_REQUEST) is None:
        raise NotFound("this job is no search for a layout; read it under /v1/plans")
    return found
