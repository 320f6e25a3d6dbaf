"""Submitting plans, following them and reading them."""

import re
from collections.abc import AsyncIterator
from hashlib import sha256
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Path, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from pydantic import BaseModel, Field

from api.jobs.service import Service
from api.jobs.settings import MOST_WAIT_SECONDS
from api.jobs.tasks import read_upload
from api.rest import examples
from api.rest.access import Caller, LargeBody, TheService, only_known_parameters
from api.rest.problems import documented
from api.store.documents import PLAN, read_document
from api.store.plans import list_plans, record_of, summary_of
from api.store.queue import Retry
from api.store.records import UNFINISHED, Page, Record, Status, Summary

router = APIRouter(prefix="/v1/plans", tags=["Plans"])

PlanId = Annotated[str, Path(description="From the answer to the submission.")]
Wait = Annotated[float, Query(ge=0, le=MOST_WAIT_SECONDS, description="Seconds to wait for the job to end.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=200,
        description="Sent again with the same body, it answers for the first job and starts no other.",
    ),
]
SCENARIO = {"$ref": "#/components/schemas/Scenario"}


def scenario_body(shown: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI description of a request whose body is a scenario.

    Args:
        shown: its examples, by name.
    """
    content = {
        "application/json": {"schema": SCENARIO, "examples": shown},
        "application/yaml": {"schema": SCENARIO},
    }
    return {"requestBody": {"required": True, "content": content}}


SCENARIO_BODY = scenario_body(examples.SCENARIOS)


class Accepted(BaseModel):
    id: str
    status: Status


class PlanRecord(Record):
    plan: dict[str, Any] | None = Field(description="As `twin plan --json` prints it; null until it is made.")


@router.post(
    "",
    summary="Submit a scenario",
    status_code=202,
    response_model=Accepted,
    response_description="The job is stored, and will finish even if the server is killed.",
    responses={
        201: {"model": PlanRecord, "description": "The job ended within `wait`."},
        **documented(413, 422, 429),
    },
    openapi_extra=SCENARIO_BODY,
)
async def submit(
    service: TheService,
    user: Caller,
    body: LargeBody,
    wait: Wait = 0,
    revises: Annotated[
        str | None, Query(max_length=200, description="The id of the plan that this one revises.")
    ] = None,
    key: IdempotencyKey = None,
) -> Response:
    """The body is a scenario, in JSON or YAML. It names meshes and tables as `POST /v1/files` does."""
    retry = (
        None
        if key is None
        else Retry(key, sha256(body + (revises or "").encode(errors="replace")).hexdigest())
    )
    plan_id = await service.submit(
        user, retry, read_upload, body, "the scenario", service.files(), {}, revises=revises
    )
    summary = await service.wait(plan_id, wait)
    if wait and summary.status not in UNFINISHED:
        response = await to_thread.run_sync(
            lambda: with_plan(service, record_of(service.database, plan_id), 201)
        )
    else:
        response = _json(Accepted(id=plan_id, status=summary.status).model_dump_json().encode(), 202)
    response.headers["Location"] = f"/v1/plans/{plan_id}"
    return response


@router.get(
    "",
    summary="List plans",
    responses=documented(422),
    response_description="One page.",
    dependencies=[Depends(only_known_parameters)],
)
def search(
    service: TheService,
    status: Annotated[list[Status], Query(description="Any of these; repeat it for several.")] = [],  # noqa: B006
    kind: Annotated[str | None, Query(max_length=200, description="The task's kind.")] = None,
    submitted_by: Annotated[str | None, Query(max_length=200, description="A token's name.")] = None,
    name: Annotated[str | None, Query(max_length=200, description="Part of the scenario's name.")] = None,
    revises: Annotated[
        str | None, Query(max_length=200, description="The id of the plan that they revise.")
    ] = None,
    cursor: Annotated[int | None, Query(ge=0, lt=2**31, description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most plans on the page.")] = 50,
) -> Page:
    """The newest first. Plans that arrive meanwhile shift no page."""
    return list_plans(
        service.database,
        statuses=status,
        kind=kind,
        submitted_by=submitted_by,
        name=name,
        revises=revises,
        cursor=cursor,
        limit=limit,
    )


@router.get(
    "/{id}",
    summary="Read a plan",
    response_model=PlanRecord,
    response_description="The plan's record.",
    responses=documented(404),
)
def read(service: TheService, id: PlanId) -> Response:
    """Its status and history, and the plan with its digest once there is one."""
    return with_plan(service, record_of(service.database, id))


@router.get(
    "/{id}/status",
    summary="Read a plan's status",
    response_description="The plan's record, without the plan.",
    responses=documented(404),
)
def read_status(service: TheService, id: PlanId) -> Record:
    """The call to poll: its answer is small, however large the plan and its files are."""
    return record_of(service.database, id)


@router.get(
    "/{id}/events",
    summary="Follow a job",
    response_class=StreamingResponse,
    responses={
        200: {"description": "Server-sent events.", "content": {"text/event-stream": {}}},
        **documented(404),
    },
)
def events(service: TheService, id: PlanId) -> Response:
    """A `status` event at once and at each change of status, with `progress` events between them.

    The data of each is a Summary. The stream closes when the job has ended.
    """
    summary_of(service.database, id)

    async def stream() -> AsyncIterator[str]:
        last = None
        async for summary in service.follow(id):
            event = "progress" if last is not None and last.status == summary.status else "status"
            yield (
                ": no change\n\n"
                if summary == last
                else f"event: {event}\ndata: {summary.model_dump_json()}\n\n"
            )
            last = summary

    return StreamingResponse(stream(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})


@router.post(
    "/{id}/cancel",
    summary="Cancel a job",
    response_model=PlanRecord,
    response_description="The job is cancelled.",
    responses=documented(403, 404, 409),
)
def cancel(service: TheService, user: Caller, id: PlanId) -> Response:
    """For whoever submitted it, or a reviewer. A worker that is planning it is killed."""
    return with_plan(service, service.cancel(user, id))


@router.post(
    "/{id}/withdraw",
    summary="Withdraw a plan",
    response_model=PlanRecord,
    response_description="The plan is withdrawn.",
    responses=documented(403, 404, 409),
)
def withdraw(service: TheService, user: Caller, id: PlanId) -> Response:
    """For whoever submitted it, while it is pending approval. It is final."""
    return with_plan(service, service.withdraw(user, id))


@router.get(
    "/{id}/report",
    summary="Download the report",
    response_class=HTMLResponse,
    response_description="One page that works offline.",
    responses=documented(404, 409, 422, 429),
)
async def report(service: TheService, id: PlanId) -> Response:
    """The plan in 3D with its checks; or, if the job failed, where it fails."""
    content = await service.report(id, heading=True)
    summary = await to_thread.run_sync(summary_of, service.database, id)
    return HTMLResponse(content, headers=attachment(summary, ".html"))


def with_plan(service: Service, record: Record, status: int = 200) -> Response:
    """A PlanRecord. The plan goes in as stored: parsing it would hold up every other request."""
    plan = read_document(service.database, record.id, PLAN) if record.digest else None
    return _json(record.model_dump_json().encode()[:-1] + b',"plan":' + (plan or b"null") + b"}", status)


def attachment(plan: Summary, ending: str) -> dict[str, str]:
    """The header that names a download after its plan."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", plan.name)[:40].strip("-") or "plan"
    return {"Content-Disposition": f'attachment; filename="{stem}-{(plan.digest or plan.id)[:8]}{ending}"'}


def _json(content: bytes, status: int) -> Response:
    return Response(content, status, media_type="application/json")
