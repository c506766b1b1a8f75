"""Choosing which spectra of a file to search, and counting those that are skipped."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from massfed.api.spectrum_search import MAX_QUERY_PEAKS
from massfed.formats.centroiding import centroid, looks_like_profile
from massfed.formats.detection import RUN_FORMATS
from massfed.spectrum import Spectrum

SURVEY_SCAN = "MS1 scan"
NO_PEAKS = "no peaks"
TOO_MANY_PEAKS = f"more than {MAX_QUERY_PEAKS:,} peaks"
NO_PRECURSOR = "no precursor m/z"

_LOOK_AHEAD = 100
# What is left to tell a scan by, once its run is converted to a format of libraries.
_NATIVE_ID = re.compile(r"\b(scan|scanId|cycle)=\d")


class Selection:
    """A filter that picks the spectra of a file to search, and counts the rest by reason.

    It takes the MSn scans of a run, and every spectrum of a library or peak list. The counts grow
    as `queries` is consumed.
    """

    def __init__(self, needs_precursor: bool = False) -> None:
        self.needs_precursor = needs_precursor
        self.total = 0
        """Spectra seen, searched or not."""
        self.passed_over: Counter[str] = Counter()
        """How many were not searched, by reason."""
        self.centroided = 0
        """How many of the queries were profile scans."""

    def queries(self, spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
        """Yield the spectra that can be searched, centroiding those that are profile scans."""
        for spectrum, is_survey in _with_survey_scans_marked(iter(spectra)):
            self.total += 1
            if is_survey:
                self.passed_over[SURVEY_SCAN] += 1
                continue
            query = as_centroids(spectrum)
            if reason := self._reason_against(query):
                self.passed_over[reason] += 1
                continue
            self.centroided += query is not spectrum
            yield query

    def notes(self) -> list[str]:
        """Sentences that tell the user what was skipped or centroided. Empty if nothing was."""
        notes = []
        if self.passed_over:
            reasons = ", ".join(f"{why} ({n:,})" for why, n in self.passed_over.most_common())
            notes.append(
                f"Passed over {self.passed_over.total():,} of {self.total:,} "
                f"{_spectra(self.total)}: {reasons}."
            )
        if self.centroided:
            notes.append(
                f"Centroided {self.centroided:,} profile {_spectra(self.centroided)}; "
                "the instrument maker's peak picking is more accurate."
            )
        return notes

    def _reason_against(self, spectrum: Spectrum) -> str | None:
        """Why a spectrum cannot be searched, or None if it can."""
        if not spectrum.intensity.any():
            return NO_PEAKS
        if len(spectrum.mz) > MAX_QUERY_PEAKS:
            return TOO_MANY_PEAKS
        return NO_PRECURSOR if self.needs_precursor and spectrum.precursor_mz is None else None


def as_centroids(spectrum: Spectrum) -> Spectrum:
    """A centroided copy of a declared or evident profile scan; any other spectrum itself."""
    if spectrum.centroided or (
        spectrum.centroided is None and not looks_like_profile(spectrum.mz, spectrum.intensity)
    ):
        return spectrum
    mz, intensity = centroid(spectrum.mz, spectrum.intensity)
    return replace(spectrum, mz=mz, intensity=intensity, centroided=True)


def _with_survey_scans_marked(spectra: Iterator[Spectrum]) -> Iterator[tuple[Spectrum, bool]]:
    """Pair each spectrum with whether it is an MS1 survey scan or a feature's isotope pattern."""
    has_msn = False
    for spectrum in spectra:
        # GC-MS tools also write level 1 with a PEPMASS, but in files that hold no MSn.
        looks_ahead = not has_msn and _may_be_isotope_pattern(spectrum)
        ahead = list(islice(spectra, _LOOK_AHEAD)) if looks_ahead else []
        has_msn = has_msn or any((each.ms_level or 0) > 1 for each in [spectrum, *ahead])
        for each in chain([spectrum], ahead):
            yield each, _is_survey_scan(each) or (has_msn and _may_be_isotope_pattern(each))


def _is_survey_scan(spectrum: Spectrum) -> bool:
    if spectrum.metadata.get("format") in RUN_FORMATS:
        return (spectrum.ms_level or (2 if spectrum.precursor_mz else 1)) == 1
    by_sirius = spectrum.metadata.get("format") == "sirius"
    if spectrum.ms_level == 1 and (by_sirius or _NATIVE_ID.search(spectrum.id or "")):
        return True
    return spectrum.metadata.get("spectype", "").upper() == "CORRELATED MS"


def _may_be_isotope_pattern(spectrum: Spectrum) -> bool:
    """Whether this could be the MS1 block that a SIRIUS export puts before a feature's MS2."""
    fields = spectrum.metadata
    return (
        fields.get("format") in ("mgf", "msfinder")
        and spectrum.ms_level == 1
        and spectrum.precursor_mz is not None
        and "accession" not in fields
        and not re.search(r"\bEI\b", f"{fields.get('instrument_type')} {fields.get('ionization')}")
    )


def _spectra(count: int) -> str:
    return "spectrum" if count == 1 else "spectra"
