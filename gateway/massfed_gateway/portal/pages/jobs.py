"""Batch jobs: the upload form, and a job's progress and results."""

from aiohttp import hdrs, web
from msgspec.structs import replace

from massfed.api.problems import problem_of
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import MassfedError, NotFoundError
from massfed.reports.results import matches
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.jobs.queue import JOBS, LIFETIME
from massfed_gateway.jobs.upload import MAX_UPLOAD_BYTES, submit_upload
from massfed_gateway.portal.facets import filter_options
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.presets import IDENTIFY_SETTINGS, SETTINGS
from massfed_gateway.portal.query_spectrum import spectrum_parameters, stated_kind
from massfed_gateway.portal.rendering import page

_ROWS_PER_PAGE = 50


async def get_form(request: web.Request, error: MassfedError | None = None) -> web.Response:
    form = Parameters()
    return await page(
        request,
        "job_form.html",
        error=error,
        form=form,
        filters=await filter_options(request, form),
        deleted="deleted" in request.query,
        days=LIFETIME.days,
        gibibytes=MAX_UPLOAD_BYTES / 2**30,
    )


async def post_job(request: web.Request) -> web.Response:
    try:
        job = await submit_upload(request)
    except MassfedError as error:
        response = await get_form(request, error)
        if retry_after := problem_of(error).retry_after:
            response.headers[hdrs.RETRY_AFTER] = str(retry_after)
        return response
    raise web.HTTPSeeOther(f"/jobs/{job.id}")


async def get_job(request: web.Request) -> web.Response:
    jobs, start = request.app[JOBS], Parameters(request.query.items()).count("start")
    job = await jobs.get(request.match_info["id"])
    results = await offload(jobs.storage.results, job, start, _ROWS_PER_PAGE)
    rows = [(spectrum, answer, next(iter(matches(answer)), None)) for spectrum, answer in results]
    libraries = {node.name: node.libraries for node in request.app[FEDERATION].nodes().nodes}
    return await page(
        request,
        "job.html",
        job=job,
        rows=rows,
        start=start,
        size=_ROWS_PER_PAGE,
        libraries=libraries,
    )


async def get_spectrum(request: web.Request) -> web.Response:
    """Redirect to the page that searches one of a job's spectra as the job did."""
    jobs, position = request.app[JOBS], int(request.match_info["position"])
    job = await jobs.get(request.match_info["id"])
    results = await offload(jobs.storage.results, job, position, 1)
    if not results:
        raise NotFoundError("the job has no such spectrum")
    [(spectrum, answer)] = results
    applied, filters = answer.parameters, answer.parameters.filters
    searched = isinstance(answer, SpectrumAnswer)
    names = SETTINGS if searched else IDENTIFY_SETTINGS
    values = [(name, getattr(applied, name)) for name in names if name != "limit"]
    values += replace(filters, ion_mode=filters.ion_mode or spectrum.ion_mode).as_texts()
    pairs = [(name, str(value)) for name, value in values if value not in (None, "auto")]
    pairs += stated_kind(spectrum, Parameters(pairs)).items()
    spectrum.name = spectrum.name or spectrum.id
    pairs += (await offload(spectrum_parameters, spectrum)).pairs
    path = "/search/spectrum" if searched else "/search/identify"
    raise web.HTTPSeeOther(Parameters(pairs).url(path))


async def cancel_job(request: web.Request) -> web.Response:
    job = await request.app[JOBS].cancel(request.match_info["id"])
    raise web.HTTPSeeOther(f"/jobs/{job.id}")


async def delete_job(request: web.Request) -> web.Response:
    await request.app[JOBS].delete(request.match_info["id"])
    raise web.HTTPSeeOther("/jobs?deleted")


ROUTES = [
    web.get("/jobs", get_form),
    web.post("/jobs", post_job),
    web.get("/jobs/{id}", get_job),
    web.get("/jobs/{id}/spectra/{position:[0-9]{1,9}}", get_spectrum),
    web.post("/jobs/{id}/cancel", cancel_job),
    web.post("/jobs/{id}/delete", delete_job),
]
