"""A feature: one ion as a report shows it, with the spectra that tell what it is."""

from typing import Literal

from msgspec import Struct

from massfed.api.hits import Match
from massfed.reports.annotation import Annotation, annotate, verdict_words
from massfed.reports.results import AnyAnswer, matches, missing_nodes
from massfed.spectrum import IonMode, Spectrum


class SearchedSpectrum(Struct, kw_only=True):
    """One spectrum and its matches, without the peaks."""

    run: int
    """Which of the report's runs holds it, from 0."""
    id: str | None
    index: int
    mz: float
    ms_level: int | None
    matches: list[Match]


class Feature(Struct, kw_only=True):
    """One ion in a report: its m/z, retention time, abundances, annotation and spectra."""

    mz: float
    mz_source: Literal["precursor", "base peak"]
    charge: int | None
    ion_mode: IonMode | None
    retention_time: float | None
    retention_span: tuple[float, float] | None = None
    name: str | None = None
    """What the searched file calls the spectrum."""
    abundances: list[float | None]
    """One for each run; None where nothing was measured."""
    annotation: Annotation
    spectra: list[SearchedSpectrum]
    missing_nodes: list[str]
    id: str | None = None
    """Its id in the feature table or file."""
    user_decision: str | None = None
    user_note: str | None = None


def spectrum_feature(spectrum: Spectrum, answer: AnyAnswer, run: int = 0) -> Feature:
    """The feature of one searched spectrum. A spectrum alone measures no abundance."""
    mz = spectrum.precursor_mz or float(spectrum.mz[spectrum.intensity.argmax()])
    annotation, listed = annotate(answer), matches(answer)
    shown = {each.hit.accession for each in listed}
    searched = SearchedSpectrum(
        run=run,
        id=spectrum.id,
        index=spectrum.index or 0,
        mz=mz,
        ms_level=spectrum.ms_level or (2 if spectrum.precursor_mz else None),
        matches=listed + [each for each in annotation.compounds if each.hit.accession not in shown],
    )
    return Feature(
        mz=mz,
        mz_source="precursor" if spectrum.precursor_mz else "base peak",
        charge=spectrum.charge,
        ion_mode=spectrum.ion_mode,
        retention_time=spectrum.retention_time,
        name=spectrum.name,
        abundances=[None],
        annotation=annotation,
        spectra=[searched],
        missing_nodes=missing_nodes(answer),
        id=spectrum.metadata.get("feature_id"),
        user_decision=verdict_words(answer),
        user_note=answer.decision.note if answer.decision else None,
    )
