"""The results of one searched file as mzTab-M, which takes one file for each polarity."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from types import TracebackType
from typing import Any, Self, TextIO

import msgspec

from massfed.reports.counts import count_spectra
from massfed.reports.features import Feature, spectrum_feature
from massfed.reports.mztab.metadata import Metadata, Run, applied_settings
from massfed.reports.mztab.tables import write_mztab
from massfed.reports.results import AnyAnswer, Network, QueryFile
from massfed.spectrum import IonMode, Spectrum

_BOTH: list[IonMode] = ["positive", "negative"]


class MzTabReport:
    """Collects the results of one searched file, and writes them as mzTab-M.

    They wait on disk, since the first section of the file depends on all of them.
    """

    def __init__(self, file: QueryFile, network: Network) -> None:
        self._file = file
        self._network = network
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._settings: dict[IonMode | None, dict[str, Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._spool.close()

    def add(self, spectrum: Spectrum, answer: AnyAnswer) -> None:
        if spectrum.ion_mode not in self._settings:
            self._settings[spectrum.ion_mode] = applied_settings(answer)
        self._spool.write(msgspec.json.encode(spectrum_feature(spectrum, answer)) + b"\n")

    @property
    def ion_modes(self) -> list[IonMode]:
        """The polarities that the spectra state."""
        return [mode for mode in _BOTH if mode in self._settings]

    def write(self, out: TextIO, ion_mode: IonMode | None = None) -> list[str]:
        """Write all spectra, or those of one polarity. Returns what a reader must be told."""
        settings = self._settings.get(ion_mode) or next(iter(self._settings.values()), {})
        run = Run(self._file, self._file.name, [])
        description = f"Library matches of the spectra in {self._file.name}; nothing is quantified."
        metadata = Metadata(self._file.name, description, [run], self._network, settings)
        seen: Counter[str | None] = Counter()
        missing: Counter[str] = Counter()
        for feature in self._features(ion_mode):
            metadata.include(feature)
            seen.update([_likely_ion_mode(feature), feature.mz_source])
            seen["unstated"] += feature.ion_mode is None
            missing.update(feature.missing_nodes)
        stated = [ion_mode] if ion_mode else self.ion_modes
        run.ion_modes = stated or [mode for mode in _BOTH if seen[mode]] or _BOTH
        remarks = []
        if seen["unstated"]:
            remarks.append(
                f"No polarity is stated for {count_spectra(seen['unstated'])}. "
                "mzTab-M needs one, so "
                + _polarity_source(bool(stated), any(seen[mode] for mode in _BOTH))
            )
        if seen["base peak"]:
            remarks.append(
                f"No precursor is stated for {count_spectra(seen['base peak'])}. "
                "mzTab-M needs an m/z, so that of the base peak stands in its place."
            )
        metadata.comments = remarks + [
            f"Incomplete: node {node} did not answer in full for {count_spectra(count)}."
            for node, count in missing.items()
        ]
        write_mztab(out, metadata, self._features(ion_mode))
        return remarks

    def _features(self, ion_mode: IonMode | None) -> Iterator[Feature]:
        """Read the features back: all, or those of one polarity. Unknown counts as positive."""
        decoder = msgspec.json.Decoder(Feature)
        self._spool.seek(0)
        for feature in map(decoder.decode, self._spool):
            if ion_mode in (None, _likely_ion_mode(feature) or "positive"):
                yield feature


def _likely_ion_mode(feature: Feature) -> IonMode | None:
    """The polarity that the spectrum states, or else that of its best match."""
    matches = feature.spectra[0].matches
    return feature.ion_mode or (matches[0].hit.ion_mode if matches else None)


def _polarity_source(stated: bool, matched: bool) -> str:
    """The end of the remark that says where `scan_polarity` was taken from."""
    if stated:
        return "scan_polarity is that of the other spectra."
    return "scan_polarity is that of the best matches." if matched else "both are listed."
