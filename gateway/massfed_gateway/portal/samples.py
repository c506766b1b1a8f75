"""Records of the network to show and to try, so that every example has an answer."""

from typing import NamedTuple

from aiohttp import web

from massfed.api.filters import Filters
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.chemistry.annotation import annotate_peaks
from massfed.errors import MassfedError
from massfed.records.ion import record_ion
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed_gateway.portal.answer_cache import ANSWER_CACHE
from massfed_gateway.portal.matches import records_of
from massfed_gateway.portal.own_records import stays_here
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.query_spectrum import spectrum_parameters
from massfed_gateway.searches.record_search import search_records

# The first InChIKey blocks of caffeine, quercetin, atrazine and tryptophan.
_FAMILIAR = ("RYYVLZVUVIJVGH", "REFJWTPEDVJJIY", "MXWJVTOOROXGIU", "QIVBCDIJIAJPQS")
_CONSIDERED = 8
_GOOD_PEAK_COUNT = range(8, 60)


class Sample(NamedTuple):
    """A record to use as an example, with the values that the example searches take from it."""

    hit: RecordHit
    record: Record
    spectrum: Spectrum

    @property
    def parameters(self) -> Parameters:
        return spectrum_parameters(self.spectrum).without("title")

    @property
    def strongest_mz(self) -> list[float]:
        """The two highest peaks, by ascending m/z."""
        return sorted(self.spectrum.mz[self.spectrum.intensity.argsort()[-2:]].tolist())

    @property
    def ion_formula(self) -> str | None:
        """The formula of a strong peak, as the search by formulas would find it."""
        ion = record_ion(self.record)
        strong = self.spectrum.intensity > self.spectrum.intensity.max() / 2
        found = annotate_peaks(ion, self.spectrum.mz[strong][:10], 20) if ion else []
        return next((each.formula.hill for each in found if each), None)


async def sample_records(request: web.Request, count: int) -> list[Sample]:
    """Up to `count` examples of different compounds, well-known ones where the network has them."""
    ms2 = Filters(ms_types=("MS2",))
    samples: dict[str, Sample] = {}
    for query in (
        *(RecordQuery(inchikey=key, filters=ms2, limit=_CONSIDERED) for key in _FAMILIAR),
        RecordQuery(filters=ms2, group_by="compound", limit=_CONSIDERED),
        RecordQuery(group_by="compound", limit=_CONSIDERED),
    ):
        if len(samples) >= count:
            break
        found = await _samples(request, await _hits(request, query))
        for sample in sorted(found, key=_quality, reverse=True):
            samples.setdefault(sample.hit.compound, sample)
    return list(samples.values())[:count]


async def sample_spectrum(request: web.Request) -> Sample | None:
    return next(iter(await sample_records(request, 1)), None)


def _quality(sample: Sample) -> tuple[bool, bool, bool]:
    """A sort key that favours a structure, a precursor and a moderate number of peaks."""
    hit = sample.hit
    return bool(hit.smiles), bool(hit.precursor_mz), len(sample.spectrum.mz) in _GOOD_PEAK_COUNT


async def _hits(request: web.Request, query: RecordQuery) -> list[RecordHit]:
    try:
        return (await request.app[ANSWER_CACHE].ask(search_records, query)).hits
    except MassfedError:
        return []


async def _samples(request: web.Request, hits: list[RecordHit]) -> list[Sample]:
    hits = [hit for hit in hits if not stays_here(hit.library)]
    records = await records_of(request, hits)
    return [
        Sample(hit, record, record.spectrum())
        for hit in hits
        if (record := records.get(hit.accession)) and record.intensity.any()
    ]
