"""A spectrum beside one of its matches, with the peaks that its answer's score paired."""

from massfed.api.hits import Hit
from massfed.api.identify import IdentifyAnswer
from massfed.api.spectrum_search import SearchSettings
from massfed.identification.electron_ionization import INTENSITY_POWER, MZ_POWER
from massfed.identification.fragments import NOMINAL_DA
from massfed.records.libraries import is_demo
from massfed.records.summary import RecordSummary
from massfed.reports.results import AnyAnswer
from massfed.scoring.comparison import compare
from massfed.spectrum import Spectrum
from massfed.web.plot import Trace


def settings_behind(answer: AnyAnswer, hit: Hit | None = None) -> SearchSettings:
    """The search settings that reproduce the peak pairing of an answer, or of one of its hits."""
    if not isinstance(answer, IdentifyAnswer):
        return answer.parameters
    if answer.treated_as == "ei":
        return SearchSettings(
            tolerance=NOMINAL_DA, intensity_power=INTENSITY_POWER, mz_power=MZ_POWER
        )
    is_nominal = hit is not None and hit.mass_accuracy == "nominal"
    tolerance = NOMINAL_DA if is_nominal else answer.parameters.tolerance
    return SearchSettings(score="entropy", tolerance=tolerance)


def mirrored(
    query: Spectrum, label: str, answer: AnyAnswer, hit: Hit, record: Spectrum | None
) -> list[Trace]:
    """The traces of a mirror plot, or the query's alone if the record cannot be had."""
    if record is None:
        return [Trace(query, label)]
    pairs = compare(query, record, settings_behind(answer, hit)).pairs
    return [
        Trace(query, label, [ours for ours, _ in pairs]),
        Trace(record, record_label(hit), [theirs for _, theirs in pairs]),
    ]


def record_label(hit: RecordSummary) -> str:
    return plot_label(hit.library, hit.name, hit.collision_energy, hit.accession)


def plot_label(library: str, *parts: str | None) -> str:
    """A plot's label, which for a demo record starts with a warning.

    The warning comes first, so that it outlives a cut and travels with a downloaded plot.
    """
    return " · ".join(filter(None, ("Illustrative" if is_demo(library) else None, *parts)))
