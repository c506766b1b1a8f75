"""One compound across all labs."""

from functools import partial
from typing import Any

from aiohttp import web

from massfed.api.compound import CompoundQuery, Ion, Series, Step
from massfed.compounds.ions import FORMULA_PPM
from massfed.compounds.transitions import has_transitions, write_transitions
from massfed.errors import InputError
from massfed.numbers import format_number
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed.web.breakdown import breakdown_svg
from massfed.web.plot import Trace, mz_range, series_svg
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.portal import outside_links
from massfed_gateway.portal.downloads import download
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.rendering import page, record_url
from massfed_gateway.searches.compound import look_up_compound

_PAST_PRECURSOR_DA = 5
_MIN_DRAWN_HEIGHT = 0.005


async def get_compound(request: web.Request) -> web.Response:
    parameters = Parameters(request.query.items())
    query = CompoundQuery(ion=parameters.get("ion") or None)
    answer, records = await look_up_compound(
        request.app[FEDERATION], request.match_info["key"], query
    )
    if "format" in request.query:
        if request.query["format"] != "mrm":
            raise InputError("choose mrm", field="format")
        name = f"{answer.key}-transitions{'' if answer.complete else '-incomplete'}"
        return await download(name, "tsv", partial(write_transitions, compound=answer))
    ion = next(each for each in answer.ions if each.label == answer.compared_ion)
    return await page(
        request,
        "compound.html",
        parameters=parameters.only("upstream"),
        compound=answer,
        ion=ion,
        pictures=await offload(_pictures, ion, records),
        has_transitions=any(map(has_transitions, answer.ions)),
        database_links=outside_links.database_links(records[answer.described_by]),
        formula_ppm=FORMULA_PPM,
    )


def _pictures(ion: Ion, records: dict[str, Record]) -> list[tuple[Series, Any, Any]]:
    """Each series with its spectra, all on one m/z axis, and any breakdown curves."""
    traces = [
        [Trace(_drawn(records[step.accession], ion), _label(step)) for step in series.steps]
        for series in ion.series
    ]
    span = mz_range([trace for each in traces for trace in each])
    return [
        (
            series,
            series_svg(each, [record_url(step.accession) for step in series.steps], span),
            breakdown_svg(series) if series.curves else None,
        )
        for series, each in zip(ion.series, traces, strict=True)
    ]


def _drawn(record: Record, ion: Ion) -> Spectrum:
    """A record's peaks without noise and those past the precursor, which would widen the axis."""
    kept = record.intensity >= _MIN_DRAWN_HEIGHT * record.intensity.max(initial=0)
    if ion.precursor_mz:
        kept &= record.mz <= ion.precursor_mz + _PAST_PRECURSOR_DA
    return Spectrum(record.mz[kept], record.intensity[kept], id=record.accession)


def _label(step: Step) -> str:
    if step.energy is not None:
        return format_number(step.energy, 1)
    text = (step.collision_energy or "").lower().replace("ramp", "").strip()
    return shorten(text, 9) or step.accession[-8:]


ROUTES = [web.get("/compounds/{key}", get_compound)]
