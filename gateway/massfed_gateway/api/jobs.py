"""Routes of batch jobs."""

import asyncio
import io
import tempfile
from typing import IO, Any

from aiohttp import web

from massfed.api.jobs import Job, JobRequest, ResultsQuery
from massfed.api.parsing import parse_parameters
from massfed.reports.results import Network, QueryFile
from massfed.reports.writers import MixedPolarityError, write_results
from massfed_gateway.api.operation import JSON, Operation
from massfed_gateway.jobs.database import JobDatabase
from massfed_gateway.jobs.queue import JOBS
from massfed_gateway.jobs.upload import submit_upload
from massfed_gateway.responses import json_response

_MEDIA_TYPES = {"json": JSON, "tsv": "text/tab-separated-values", "mztab": "text/plain"}


async def post_job(request: web.Request) -> web.Response:
    job = await submit_upload(request)
    response = json_response(job, 202)
    response.headers["Location"] = f"/api/v1/jobs/{job.id}"
    return response


async def get_job(request: web.Request) -> web.Response:
    return json_response(request.app[JOBS].get(request.match_info["id"]))


async def cancel_job(request: web.Request) -> web.Response:
    return json_response(await request.app[JOBS].cancel(request.match_info["id"]))


async def get_results(request: web.Request) -> web.Response:
    query = parse_parameters(ResultsQuery, request.query.items())
    queue = request.app[JOBS]
    job = queue.get(request.match_info["id"])
    if job.status != "done":
        why = job.error or "results can be downloaded once a job is done"
        raise web.HTTPConflict(text=f"the job's status is {job.status}: {why}")
    origin = f"{request.scheme}://{request.host}"
    return web.Response(
        body=await asyncio.to_thread(_report, queue.database, job, query, origin),
        content_type=_MEDIA_TYPES[query.format],
        charset="utf-8",
        headers={"Content-Disposition": f'attachment; filename="results.{query.format}"'},
    )


def _report(database: JobDatabase, job: Job, query: ResultsQuery, origin: str) -> IO[bytes]:
    """Write a job's results to a temporary file, and return it rewound.

    Writing all of it first makes a failure an error response and not a short download.
    """
    out = io.TextIOWrapper(tempfile.TemporaryFile(), "utf-8", "replace", newline="")  # noqa: SIM115
    try:
        write_results(
            out,
            query.format,
            database.results(job),
            file=QueryFile(job.file_name, job.file_format),
            network=Network(origin, database.network(job.id)),
            ion_mode=query.ion_mode,
        )
    except BaseException as error:
        out.close()
        if isinstance(error, MixedPolarityError):
            error.cause += "; ask for each with ion_mode=positive and ion_mode=negative"
        raise
    out.seek(0)
    return out.detach()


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
]
