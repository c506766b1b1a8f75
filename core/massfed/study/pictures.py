"""The pictures in a row of the report: overlaid chromatograms, and a mirror plot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from massfed.api.hits import Hit
from massfed.api.spectrum_search import SearchSettings
from massfed.errors import IncompleteAnswerError, InputError, MassfedError, NotFoundError
from massfed.identification.domain import has_decimals
from massfed.records.record import Record
from massfed.scoring.comparison import compare
from massfed.spectrum import Spectrum
from massfed.study.analysis import Study
from massfed.study.excerpts import POINTS
from massfed.web.plot import Trace, thumbnail

STEP, HEIGHT = 4, 60
WIDTH = STEP * (POINTS - 1)


class Overlay(NamedTuple):
    """A feature's chromatograms, in the units of the drawing, with the axis at y = 0."""

    paths: dict[int, str]
    """By run."""
    band: tuple[float, float]
    """The left and right of the integrated range."""
    seconds: tuple[float, float]
    """The times at the two ends of the axis."""
    top: float
    """The intensity at full height."""


class Pictures:
    """Draws a study's features on demand, so that only the records shown are fetched, once each."""

    def __init__(self, study: Study, fetch_record: Callable[[str], Record] | None) -> None:
        self._study, self._fetch_record = study, fetch_record
        self._records: dict[str, Spectrum | None] = {}

    def overlay(self, number: int) -> Overlay | None:
        """A feature's chromatograms, or None if it has none."""
        excerpt, span = (
            self._study.excerpts.get(number),
            self._study.features[number].retention_span,
        )
        if not (excerpt and excerpt.traces and span):
            return None
        left, right = np.interp(span, (excerpt.start, excerpt.end), (0, WIDTH)).round(1).tolist()
        # A higher neighbour is cut off, so that it does not flatten the feature itself.
        inside = slice(int(left / STEP), int(right / STEP) + 2)
        top = max(float(trace[inside].max()) for trace in excerpt.traces.values()) or 1.0
        paths = {}
        for run, trace in excerpt.traces.items():
            ys = -np.rint(np.minimum(trace / top, 1.2) * HEIGHT).astype(int)
            paths[run] = f"M0 {ys[0]}l" + " ".join(f"{STEP} {rise}" for rise in np.diff(ys))
        return Overlay(paths, (left, right), (excerpt.start, excerpt.end), top)

    def mirror(self, number: int) -> Markup | None:
        """A named feature's best spectrum over its first record. None if either cannot be had."""
        feature = self._study.features[number]
        if not feature.annotation.compounds or not (spectra := self._study.spectra.get(number)):
            return None
        hit = feature.annotation.compounds[0].hit
        if (record := self._record(hit)) is None:
            return None
        pairs = zip(spectra, feature.spectra, strict=False)
        query = next(
            (s for s, found in pairs if any(m.hit == hit for m in found.matches)), spectra[0]
        )
        accurate = has_decimals(query.mz, 2) and has_decimals(record.mz, 2)
        settings = SearchSettings(score="cosine", tolerance=0.02 if accurate else 0.5)
        shared = compare(query, record, settings).pairs
        return thumbnail(
            Trace(query, f"of feature {self._study.label(number)}", [mz for mz, _ in shared]),
            Trace(record, hit.accession, [mz for _, mz in shared]),
        )

    def link(self, hit: Hit) -> str | None:
        """The address of a record's page in its gateway's portal, if it came from one."""
        url = self._study.metadata.network.record_url(hit)
        return url and "/records/".join(url.rsplit("/api/v1/records/", 1))

    def _record(self, hit: Hit) -> Spectrum | None:
        if hit.accession not in self._records and self._fetch_record:
            try:
                self._records[hit.accession] = self._fetch_record(hit.accession).spectrum()
            except (NotFoundError, InputError, IncompleteAnswerError):
                self._records[hit.accession] = None
            except (MassfedError, OSError):
                # The results are worth more than the pictures, and each try could take long.
                self._fetch_record = None
        return self._records.get(hit.accession)
