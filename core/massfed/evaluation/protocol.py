"""Running the identification protocol on the records of a store or a gateway."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from massfed.api.filters import Filters
from massfed.client.searcher import Searcher
from massfed.evaluation.samples import fetch_spectra, labelled_records
from massfed.evaluation.trials import Case, Sample, Trials, cases_of, in_protocol, run_trials

Track = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes items through, showing a progress bar with the given label."""


def collect_trials(searcher: Searcher, queries: Filters, targets: Filters, track: Track) -> Trials:
    """Fetch the records that two filters select, and try each query against the targets."""
    chosen = {
        filters: {r.accession: r for r in labelled_records(searcher, filters) if in_protocol(r)}
        for filters in {queries, targets}
    }
    records = [*(chosen[queries] | chosen[targets]).values()]
    spectra = fetch_spectra(searcher, track(records, "Reading records"))
    cases = [
        Case(sample, *([s for s in each if s.accession in chosen[targets]] for each in others))
        for sample, *others in cases_of(Sample.of(*pair) for pair in spectra)
        if sample.accession in chosen[queries]
    ]
    return run_trials(track(cases, "Comparing spectra"))
