"""Batch jobs: the upload form, and a job's progress and review."""

from typing import Any

from aiohttp import hdrs, web
from msgspec.structs import replace

from massfed.annotation.comparison import mirrored
from massfed.annotation.naming import candidate_of
from massfed.api.problems import problem_of
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import MassfedError, NotFoundError
from massfed.reports.annotation import annotate, choices
from massfed.web.plot import Trace
from massfed_gateway.api.jobs import done_job, feature_number
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.jobs.queue import JOBS, LIFETIME
from massfed_gateway.jobs.upload import MAX_UPLOAD_BYTES, submit_upload
from massfed_gateway.portal.facets import filter_options
from massfed_gateway.portal.matches import spectra_of
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.presets import IDENTIFY_SETTINGS, SETTINGS
from massfed_gateway.portal.query_spectrum import spectrum_parameters, stated_kind
from massfed_gateway.portal.rendering import page

_MAX_CHOICES = 9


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
        job = await submit_upload(request, identifies_ei=True)
    except MassfedError as error:
        response = await get_form(request, error)
        if retry_after := problem_of(error).retry_after:
            response.headers[hdrs.RETRY_AFTER] = str(retry_after)
        return response
    raise web.HTTPSeeOther(f"/jobs/{job.id}")


async def get_job(request: web.Request) -> web.Response:
    job = await request.app[JOBS].get(request.match_info["id"])
    libraries = {node.name: node.libraries for node in request.app[FEDERATION].nodes().nodes}
    return await page(request, "job.html", job=job, libraries=libraries)


async def get_feature(request: web.Request) -> web.Response:
    """The part of the review page that shows one feature's evidence."""
    job, asked = await done_job(request), Parameters(request.query.items())
    position = asked.count("spectrum") if asked.get("spectrum") else None
    reviews = request.app[JOBS].reviews
    feature, result = await offload(reviews.feature, job, feature_number(request), position)
    context: dict[str, Any] = {"job": job, "feature": feature, "answer": None}
    if result:
        spectrum, answer = result
        options, named = choices(answer), annotate(answer).compounds
        wanted = asked.get("show") or (named[0].hit.accession if named else None)
        shown = next((m for m in options if m.hit.accession == wanted), next(iter(options), None))
        label, traces = spectrum.name or spectrum.id or "Query", [Trace(spectrum)]
        if shown:
            record = (await spectra_of(request, [shown.hit])).get(shown.hit.accession)
            traces = await offload(mirrored, spectrum, label, answer, shown.hit, record)
        context |= {
            "answer": answer,
            "position": position if position in feature.spectra else feature.spectra[0],
            "options": [
                (match, candidate_of(answer, match.hit)) for match in options[:_MAX_CHOICES]
            ],
            "shown": shown,
            "evidence": shown and candidate_of(answer, shown.hit),
            "traces": traces,
        }
    return await page(request, "job_feature.html", **context)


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
    job = await request.app[JOBS].delete(request.match_info["id"])
    raise web.HTTPSeeOther(f"/jobs?deleted={job.id}")


ROUTES = [
    web.get("/jobs", get_form),
    web.post("/jobs", post_job),
    web.get("/jobs/{id}", get_job),
    web.get("/jobs/{id}/features/{number}", get_feature),
    web.get("/jobs/{id}/spectra/{position:[0-9]{1,9}}", get_spectrum),
    web.post("/jobs/{id}/cancel", cancel_job),
    web.post("/jobs/{id}/delete", delete_job),
]
