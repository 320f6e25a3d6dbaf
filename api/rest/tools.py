"""Uploads, previews, and the scoring of a client's own solutions."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from api.jobs.tasks import preview_upload
from api.rest import examples
from api.rest.access import Caller, LargeBody, TheService
from api.rest.plans import SCENARIO_BODY
from api.rest.problems import documented
from api.store.uploads import add_upload
from twin.errors import InputError

router = APIRouter(prefix="/v1", tags=["Files and evaluation"])


class Upload(BaseModel):
    name: str = Field(description="Write this in a scenario, where a file's path would stand.")
    size: int = Field(description="In bytes.")


class StopRecord(BaseModel):
    name: str
    ok: bool = Field(description="Whether the arm can be there, and do its approach and retreat.")
    detail: str = Field(description="If not, why not.")


class Preview(BaseModel):
    stops: list[StopRecord] = Field(description="In order, with the start and the goal.")
    warnings: list[str] | None = Field(
        None, description="What was assumed when it was read, and what the checks about people leave out."
    )


@router.post(
    "/preview",
    summary="Check the stops",
    response_description="Also when a stop is not ok.",
    response_model_exclude_none=True,
    responses=documented(413, 422, 429),
    openapi_extra=SCENARIO_BODY,
)
async def preview(service: TheService, user: Caller, body: LargeBody) -> Preview:
    """The body is a scenario. Nothing is planned or stored. The ways between stops are not checked."""
    return Preview.model_validate(await service.checkers.run(user, preview_upload, body, service.files()))


@router.post(
    "/files",
    summary="Upload a mesh or a table",
    status_code=201,
    response_description="The file is stored.",
    responses=documented(413, 422),
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {
                "text/plain": {"schema": {"type": "string", "minLength": 1}, "examples": examples.TABLES},
                "application/octet-stream": {
                    "schema": {"type": "string", "format": "binary", "minLength": 1}
                },
            },
        }
    },
)
def upload(
    service: TheService,
    body: LargeBody,
    name: Annotated[
        str,
        Query(
            max_length=500,
            pattern=r"\.[A-Za-z0-9]{1,8}$",
            examples=["bolts.csv"],
            description="The file's own name. Only its ending is kept, to tell the format.",
        ),
    ],
) -> Upload:
    """The body is the file itself. Its new name is its SHA-256 and its ending, so it can be sent twice."""
    if not body:
        raise InputError("body: it is empty; send the file itself as the body", ["body"])
    ending = name[name.rindex(".") :].lower()
    return Upload(name=add_upload(service.database, body) + ending, size=len(body))


@router.post(
    "/evaluate",
    summary="Score candidates",
    response_model=list[dict[str, Any]],
    response_description="One evaluation for each candidate, in order, as `twin evaluate --json` prints it.",
    responses=documented(413, 422, 429),
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {
                "application/json": {
                    "schema": {"$ref": "#/components/schemas/EvaluationRequest"},
                    "examples": examples.EVALUATIONS,
                }
            },
        }
    },
)
async def evaluate(service: TheService, body: LargeBody) -> Response:
    """Each candidate has one of `moves`, `order` and `bits`. The world stays loaded between calls."""
    return Response(await service.evaluate(body), media_type="application/json")
