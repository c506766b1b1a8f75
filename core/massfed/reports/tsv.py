"""Results as one tab-separated table: a row for each hit, and one for a spectrum without any."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import TextIO

from massfed.api.hits import Hit
from massfed.api.identify import IdentifyAnswer
from massfed.numbers import format_number
from massfed.records.summary import DETAIL_FIELDS
from massfed.reports.annotation import annotate, verdict_words
from massfed.reports.results import AnyAnswer, Result, matches, missing_nodes
from massfed.reports.spreadsheet import Cell, Cells, row
from massfed.spectrum import Spectrum

_QUERY_FIELDS = ("index", "id", "name", "precursor_mz", "ion_mode", "retention_time")
_HIT_FIELDS = (
    *("score", "matched_peaks", "accession", "name", "formula", "inchikey", "smiles"),
    *("exact_mass", "precursor_mz", "adduct", "ion_mode", "instrument_type", "collision_energy"),
    *("library", "node", "license", "authors"),
)
_REMEMBERED_RECORDS = 50_000
_OF_RECORD, _DETAILS = attrgetter(*_HIT_FIELDS[2:]), attrgetter(*DETAIL_FIELDS)
_CANDIDATE_COLUMNS = (
    *("probability", "spectra", "labs", "explained_intensity", "indistinguishable_from"),
    "uncalibrated_reason",
)
_LATER_CANDIDATE_FIELDS = (
    *("q_value", "formula_probability", "or_isomer", "precursor_error_ppm", "standard"),
    "retention_time_error",
)


def write_tsv(out: TextIO, results: Iterable[Result], is_reviewed: bool = False) -> None:
    """Write the table. One that `is_reviewed` ends in two columns for its user's decisions."""
    reviewed = ("user_decision", "user_note") if is_reviewed else ()
    header = [*(f"query_{name}" for name in _QUERY_FIELDS), "rank", *_HIT_FIELDS, "missing_nodes"]
    started, records = False, _RecordCells()
    for spectrum, answer in results:
        identified = isinstance(answer, IdentifyAnswer)
        if not started:
            own = _CANDIDATE_COLUMNS if identified else ()
            later = (*_LATER_CANDIDATE_FIELDS, "reverse_match") if identified else ()
            out.write(row([*header, *own, *DETAIL_FIELDS, "level", "named", *later, *reviewed]))
            started = True
        out.write("".join(_rows(spectrum, answer, is_reviewed, records)))
    if not started:
        out.write(row([*header, *DETAIL_FIELDS, "level", "named"]))


class _RecordCells:
    """The cells that describe each record, made once."""

    def __init__(self) -> None:
        self.cells = Cells()
        self._known: dict[tuple[str, str, str | None], tuple[str, str]] = {}

    def of(self, hit: Hit) -> tuple[str, str]:
        """A record's cells as two joined texts: those after `matched_peaks`, and its details."""
        if (texts := self._known.get(key := (hit.accession, hit.node, hit.splash))) is None:
            if len(self._known) >= _REMEMBERED_RECORDS:
                self._known.clear()
            joined = self.cells.joined
            texts = self._known[key] = joined(_OF_RECORD(hit)), joined(_DETAILS(hit))
        return texts


def _rows(
    spectrum: Spectrum, answer: AnyAnswer, is_reviewed: bool, records: _RecordCells
) -> Iterator[str]:
    annotation, joined = annotate(answer), records.cells.joined
    query = row(getattr(spectrum, name) for name in _QUERY_FIELDS)[:-1]
    missing = records.cells["; ".join(missing_nodes(answer))]
    named = {match.hit.compound for match in annotation.compounds}
    decided = [verdict_words(answer), answer.decision.note if answer.decision else None]
    end = f"\t{row(decided)}" if is_reviewed else "\n"
    evidence = later = ""
    for position, match in enumerate(matches(answer) or [None]):
        if isinstance(answer, IdentifyAnswer):
            evidence = f"\t{joined(_evidence(answer, position))}"
            later = f"\t{joined(_later_cells(answer, position))}"
        if match:
            hit = match.hit
            (shown, details), is_named = records.of(hit), named and hit.compound in named
            shown = f"{match.rank}\t{format_number(hit.score)}\t{hit.matched_peaks}\t{shown}"
        else:
            shown, details = "\t" * len(_HIT_FIELDS), "\t" * (len(DETAIL_FIELDS) - 1)
            is_named = False
        level = f"{annotation.reliability}\t{'true' if is_named else 'false'}"
        yield f"{query}\t{shown}\t{missing}{evidence}\t{details}\t{level}{later}{end}"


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


def _later_cells(answer: IdentifyAnswer, position: int) -> list[Cell]:
    """The cells of `_LATER_CANDIDATE_FIELDS`, and the reverse match."""
    if not answer.candidates:
        return [None] * (len(_LATER_CANDIDATE_FIELDS) + 1)
    candidate = answer.candidates[position]
    cells = [getattr(candidate, name) for name in _LATER_CANDIDATE_FIELDS]
    cells = [str(cell).lower() if isinstance(cell, bool) else cell for cell in cells]
    return [*cells, candidate.evidence.reverse_match]
