"""PROXI, by which other programs fetch a public record by its Universal Spectrum Identifier."""

from typing import Any

from aiohttp import web

from massfed.api.problems import problem_of
from massfed.errors import InputError, MassfedError, NotFoundError
from massfed.numbers import format_exactly
from massfed.records.record import Record
from massfed.text import shorten
from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.responses import json_response
from massfed_gateway.searches.fetch import fetch_record
from massfed_gateway.searches.publicity import USI_PREFIX, public_libraries


async def get_spectra(request: web.Request) -> web.Response:
    if not (usi := request.query.get("usi", "").strip()):
        return _failure(501, "only a usi can be asked for")
    kind = request.query.get("resultType", "full")
    if kind not in ("compact", "full"):
        return _failure(400, "resultType is compact or full")
    try:
        record = await _record(request, usi)
    except MassfedError as error:
        return _failure(problem_of(error).status, str(error))
    is_first_page = request.query.get("pageNumber", "1") == "1"
    return json_response([_spectrum(record, kind == "full")] if is_first_page else [])


async def _record(request: web.Request, usi: str) -> Record:
    if not usi.lower().startswith("mzspec:") or usi.count(":") < 4:
        raise InputError(f"'{shorten(usi)}' is not a USI, such as {USI_PREFIX}MSBNK-Lab-X1")
    if not usi.lower().startswith(USI_PREFIX.lower()):
        raise NotFoundError(f"this server has only spectra whose USI begins {USI_PREFIX}")
    # In a USI that was not percent-encoded, a plus has become a space.
    accession = usi[len(USI_PREFIX) :].partition(":")[0].replace(" ", "+")
    found, _ = await fetch_record(federation := request.app[FEDERATION], accession)
    if found.library.casefold() not in public_libraries(federation):
        raise NotFoundError(f"no library has a record {shorten(accession)}")
    return found.record


def _spectrum(record: Record, is_full: bool) -> dict[str, Any]:
    status = "READABLE" if len(record.mz) else "PEAK UNAVAILABLE"
    described: dict[str, Any] = {"usi": USI_PREFIX + record.accession, "status": status}
    if not is_full:
        return described
    spectrum = record.spectrum()
    charge = (spectrum.charge or 0) * (-1 if record.ion_mode == "negative" else 1)
    attributes = (
        # Clients fail without these two, so 0 stands for none.
        ("MS:1000744", "selected ion m/z", format_exactly(record.precursor_mz or 0.0)),
        ("MS:1000041", "charge state", str(charge)),
        ("MS:1002599", "splash key", record.splash),
        ("MS:1003061", "library spectrum name", record.name),
        ("MS:1000511", "ms level", spectrum.ms_level and str(spectrum.ms_level)),
        ("MS:1002894", "InChIKey", record.inchikey),
        ("MS:1003198", "copyright notice", record.license and f"Licence: {record.license}"),
        ("MS:1000586", "contact name", record.authors),
    )
    return described | {
        "mzs": record.mz.tolist(),
        "intensities": record.intensity.tolist(),
        "attributes": [
            {"accession": term, "name": name, "value": value}
            for term, name, value in attributes
            if value
        ],
    }


def _failure(status: int, message: str) -> web.Response:
    return json_response({"code": status, "message": message}, status)


ROUTES = [web.get("/proxi/v0.1/spectra", get_spectra)]
