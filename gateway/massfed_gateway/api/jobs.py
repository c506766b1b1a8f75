"""Routes of batch jobs."""

from typing import Any

from aiohttp import web

from massfed.api.jobs import Job, JobRequest, ResultsQuery
from massfed.api.parsing import parse_parameters
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.jobs.downloads import DOWNLOADS
from massfed_gateway.jobs.queue import JOBS
from massfed_gateway.jobs.upload import submit_upload
from massfed_gateway.responses import json_response


async def post_job(request: web.Request) -> web.Response:
    job = await submit_upload(request)
    response = json_response(job, 202)
    response.headers["Location"] = f"/api/v1/jobs/{job.id}"
    return response


async def get_job(request: web.Request) -> web.Response:
    return json_response(await request.app[JOBS].get(request.match_info["id"]))


async def cancel_job(request: web.Request) -> web.Response:
    return json_response(await request.app[JOBS].cancel(request.match_info["id"]))


async def get_results(request: web.Request) -> web.StreamResponse:
    query = parse_parameters(ResultsQuery, request.query.items())
    job = await request.app[JOBS].get(request.match_info["id"])
    if job.status != "done":
        why = job.error or "results can be downloaded once a job is done"
        raise web.HTTPConflict(text=f"the job's status is {job.status}: {why}")
    return await request.app[DOWNLOADS].send(request, job, query)


async def delete_job(request: web.Request) -> web.Response:
    return json_response(await request.app[JOBS].delete(request.match_info["id"]))


OPERATIONS = [
    Operation(
        "POST",
        "/api/v1/jobs",
        "Upload a file of spectra, as the body or as the form field `file`, to be searched",
        post_job,
        {JSON: Job},
        {"application/octet-stream": bytes, "multipart/form-data": bytes},
        JobRequest,
        status=202,
    ),
    Operation("GET", "/api/v1/jobs/{id}", "Get a job's progress", get_job, {JSON: Job}),
    Operation("DELETE", "/api/v1/jobs/{id}", "Cancel a job", cancel_job, {JSON: Job}),
    Operation(
        "GET",
        "/api/v1/jobs/{id}/results",
        "Download a finished job's results",
        get_results,
        {JSON: list[dict[str, Any]], "text/tab-separated-values": str, "text/plain": str},
        query=ResultsQuery,
    ),
    Operation(
        "DELETE",
        "/api/v1/jobs/{id}/results",
        "Delete a finished job with its results",
        delete_job,
        {JSON: Job},
    ),
]
