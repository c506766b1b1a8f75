"""Routes of batch jobs."""

from typing import Any

from aiohttp import web

from massfed.api.jobs import FeaturesQuery, Job, JobRequest, ResultsQuery
from massfed.api.parsing import parse_parameters
from massfed.api.review import AnnotatedFeature, DecisionChange
from massfed_gateway.api.json_bodies import read_query
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.fair_share.threads import offload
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
    return await request.app[DOWNLOADS].results(request, await done_job(request), query)


async def get_features(request: web.Request) -> web.StreamResponse:
    query = parse_parameters(FeaturesQuery, request.query.items())
    job = await done_job(request)
    if query.format != "json":
        return await request.app[DOWNLOADS].features(request, job, query.format, query.ion_mode)
    body = await offload(request.app[JOBS].reviews.features_json, job)
    response = web.Response(body=body, content_type=JSON, zlib_executor_size=2**16)
    response.enable_compression()
    return response


async def change_decision(request: web.Request) -> web.Response:
    decision = await read_query(request, DecisionChange)
    jobs, job = request.app[JOBS], await done_job(request)
    jobs.space.check(job.id)
    feature, grown = await offload(jobs.reviews.decide, job, feature_number(request), decision)
    jobs.space.add(job.id, results=grown)
    return json_response(feature)


async def done_job(request: web.Request) -> Job:
    """The job that a request names, if it is done."""
    job = await request.app[JOBS].get(request.match_info["id"])
    if job.status != "done":
        why = job.error or "results can be downloaded once a job is done"
        raise web.HTTPConflict(text=f"the job's status is {job.status}: {why}")
    return job


def feature_number(request: web.Request) -> int:
    """The number of the feature that a request names, or 0, which no feature has."""
    text = request.match_info["number"]
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0


async def delete_job(request: web.Request) -> web.Response:
    return json_response(await request.app[JOBS].delete(request.match_info["id"]))


OPERATIONS = [
    Operation(
        "POST",
        "/api/v1/jobs",
        "Upload spectra to be searched, as the body or as the form field `file`, with any `table`",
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
        "GET",
        "/api/v1/jobs/{id}/features",
        "Download a finished job's features with their names, as `massfed annotate` writes them",
        get_features,
        {JSON: list[AnnotatedFeature], "application/octet-stream": bytes},
        query=FeaturesQuery,
    ),
    Operation(
        "PATCH",
        "/api/v1/jobs/{id}/features/{number}/decision",
        "Accept or reject a feature's name, choose another candidate, or add a note",
        change_decision,
        {JSON: AnnotatedFeature},
        {JSON: DecisionChange},
    ),
    Operation(
        "DELETE",
        "/api/v1/jobs/{id}/results",
        "Delete a finished job with its results",
        delete_job,
        {JSON: Job},
    ),
]
