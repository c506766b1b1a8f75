"""Results as one tab-separated table: a row for each hit, and one for a spectrum without any."""

from collections.abc import Iterable
from typing import TextIO

from massfed.api.identify import IdentifyAnswer
from massfed.records.summary import DETAIL_FIELDS
from massfed.reports.results import Match, Result, matches, missing_nodes
from massfed.reports.spreadsheet import Cell, row

_QUERY_FIELDS = ("index", "id", "name", "precursor_mz", "ion_mode", "retention_time")
_HIT_FIELDS = (
    *("score", "matched_peaks", "accession", "name", "formula", "inchikey", "smiles"),
    *("exact_mass", "precursor_mz", "adduct", "ion_mode", "instrument_type", "collision_energy"),
    *("library", "node", "license", "authors"),
)
_CANDIDATE_COLUMNS = (
    *("probability", "spectra", "labs", "explained_intensity", "indistinguishable_from"),
    "uncalibrated_reason",
)


def write_tsv(out: TextIO, results: Iterable[Result]) -> None:
    header = [*(f"query_{name}" for name in _QUERY_FIELDS), "rank", *_HIT_FIELDS, "missing_nodes"]
    started = False
    for spectrum, answer in results:
        identified = isinstance(answer, IdentifyAnswer)
        if not started:
            out.write(row([*header, *(_CANDIDATE_COLUMNS if identified else ()), *DETAIL_FIELDS]))
            started = True
        query = [getattr(spectrum, name) for name in _QUERY_FIELDS]
        missing = "; ".join(missing_nodes(answer))
        for position, match in enumerate(matches(answer) or [None]):
            hit = [match.rank if match else None, *_cells(match, _HIT_FIELDS)]
            evidence = _evidence(answer, position) if isinstance(answer, IdentifyAnswer) else []
            out.write(row([*query, *hit, missing, *evidence, *_cells(match, DETAIL_FIELDS)]))
    if not started:
        out.write(row([*header, *DETAIL_FIELDS]))


def _cells(match: Match | None, fields: Iterable[str]) -> list[Cell]:
    return [getattr(match.hit, name) if match else None for name in fields]


def _evidence(answer: IdentifyAnswer, position: int) -> list[Cell]:
    """The cells of `_CANDIDATE_COLUMNS` for the candidate at this position."""
    if not answer.candidates:
        return [*[None] * (len(_CANDIDATE_COLUMNS) - 1), answer.uncalibrated_reason]
    candidate = answer.candidates[position]
    return [
        candidate.probability,
        candidate.evidence.spectra,
        "; ".join(candidate.evidence.labs),
        candidate.evidence.explained_intensity,
        "; ".join(candidate.indistinguishable_from),
        answer.uncalibrated_reason,
    ]
