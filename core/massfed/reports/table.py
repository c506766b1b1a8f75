"""Results as plain text in aligned columns, for people."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from massfed.api.identify import Candidate, IdentifyAnswer
from massfed.api.nodes import Answer, describe_missing, is_upstream
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.identification.levels import UNKNOWN
from massfed.numbers import format_number
from massfed.records.summary import RecordSummary
from massfed.reports.results import Result
from massfed.spectrum import Spectrum
from massfed.text import shorten

_NUMERIC_COLUMNS = frozenset(
    {"#", "Score", "Peaks", "Precursor", "Probability", "Spectra", "Labs", "q", "ppm", "Reverse"}
)
_DETAIL_TITLES = ("Own id", "RT", "RI", "CCS", "Derivative", "Column")
_OPTIONAL_TITLES = (*_DETAIL_TITLES, "q", "ppm", "Reverse", "Standard")
_CELL_WIDTH = 48
_LINE_WIDTH = 500


def write_table(out: TextIO, results: Iterable[Result]) -> None:
    """Write a heading for each spectrum, and under it a table of its hits or candidates."""
    for position, (spectrum, answer) in enumerate(results):
        lines = _hits(answer) if isinstance(answer, SpectrumAnswer) else _candidates(answer)
        out.write(("\n" if position else "") + _heading(spectrum, position) + "\n")
        if not answer.complete:
            out.write(f"  Warning: {shorten(describe_missing(answer.nodes), _LINE_WIDTH)}\n")
        out.writelines(f"  {line}\n" for line in lines)


def _heading(spectrum: Spectrum, position: int) -> str:
    number = (position if spectrum.index is None else spectrum.index) + 1
    own_id = None if spectrum.id == f"index={spectrum.index}" else spectrum.id
    labels = dict.fromkeys(shorten(text, 80) for text in (spectrum.name, own_id) if text)
    facts = []
    if spectrum.precursor_mz is not None:
        facts.append(f"precursor {format_number(spectrum.precursor_mz, 4)}")
    if spectrum.ion_mode:
        facts.append(spectrum.ion_mode)
    if spectrum.retention_time is not None:
        facts.append(f"{format_number(spectrum.retention_time, 1)} s")
    facts.append("1 peak" if len(spectrum.mz) == 1 else f"{len(spectrum.mz):,} peaks")
    return f"Spectrum {number}{': ' if labels else ''}{', '.join(labels)} ({', '.join(facts)})"


def _hits(answer: SpectrumAnswer) -> Iterator[str]:
    if not answer.hits:
        yield "No record matches."
    rows = [
        {
            "#": str(number),
            "Score": f"{hit.score:.4f}",
            "Peaks": str(hit.matched_peaks),
            "Name": hit.name,
            "Formula": hit.formula,
            "Precursor": f"{hit.precursor_mz:.4f}" if hit.precursor_mz else None,
            "Accession": hit.accession,
            "Library": hit.library,
            **source_cell(answer, hit.node),
            "Licence": hit.license,
            **detail_cells(hit),
        }
        for number, hit in enumerate(answer.hits, 1)
    ]
    yield from aligned(without_unstated(rows))


def _candidates(answer: IdentifyAnswer) -> Iterator[str]:
    level = f" Level {answer.level}." if answer.level not in (None, UNKNOWN) else ""
    yield shorten(answer.summary, _LINE_WIDTH) + level
    if answer.uncalibrated_reason and answer.uncalibrated_reason not in answer.summary:
        yield f"No probabilities: {shorten(answer.uncalibrated_reason, _LINE_WIDTH)}"
    rows = [_candidate_row(answer, n, each) for n, each in enumerate(answer.candidates, 1)]
    yield from aligned(without_unstated(rows))


def _candidate_row(answer: IdentifyAnswer, number: int, each: Candidate) -> dict[str, str | None]:
    evidence, best = each.evidence, each.evidence.best_spectra[0]
    details = detail_cells(best) if answer.treated_as == "ei" else {}
    apart = "" if each.retention_time_error is None else f"{each.retention_time_error:+.1f} s"
    return {
        "#": str(number),
        "Probability": _percentage(each.probability),
        "q": _formatted(each.q_value, ".3f"),
        "Name": each.name,
        "Formula": each.formula,
        "Score": f"{best.score:.4f}",
        "Reverse": _formatted(evidence.reverse_match, ".4f"),
        "ppm": _formatted(each.precursor_error_ppm, "+.1f"),
        "Derivative": details.get("Derivative"),
        "RI": details.get("RI"),
        "Standard": apart and f"{each.standard or 'other fragments'}, {apart}",
        "Spectra": str(evidence.spectra),
        "Labs": str(len(evidence.labs)),
        "Best spectrum": best.accession,
        **source_cell(answer, *(hit.node for hit in evidence.best_spectra)),
        "Licence": best.license,
    }


def _formatted(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)


def _percentage(probability: float | None) -> str | None:
    """Format a probability as a percentage that is never rounded to 0% or 100%."""
    if probability is None:
        return None
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def source_cell(answer: Answer, node: str, *next_best: str) -> dict[str, str | None]:
    """The cell that tells the lab's own hits from an upstream's, if the answer has both kinds.

    `next_best` are the nodes of a candidate's other best spectra.
    """
    if len({is_upstream(each.name) for each in answer.nodes}) < 2:
        return {}
    if not is_upstream(node):
        return {"Source": "own"}
    upstream = shorten(node.partition("/")[0], 30)
    return {"Source": upstream if all(map(is_upstream, next_best)) else f"{upstream}, also own"}


def detail_cells(record: RecordSummary) -> dict[str, str | None]:
    """The cells for what only some records state."""
    seconds, index, ccs = record.retention_time, record.retention_index, record.ccs
    cells = (
        record.source_id,
        f"{format_number(seconds / 60, 2)} min" if seconds else None,
        format_number(index, 1) if index else None,
        format_number(ccs, 1) if ccs else None,
        record.derivative,
        record.column,
    )
    return dict(zip(_DETAIL_TITLES, cells, strict=True))


def without_unstated(rows: list[dict[str, str | None]]) -> list[dict[str, str | None]]:
    """The rows without those optional columns that are empty in all of them."""
    empty = {title for title in _OPTIONAL_TITLES if not any(row.get(title) for row in rows)}
    return [{title: text for title, text in row.items() if title not in empty} for row in rows]


def aligned(rows: Sequence[dict[str, str | None]]) -> Iterator[str]:
    """Lay rows out as lines of aligned columns, under the first row's keys as titles."""
    if not rows:
        return
    columns = []
    for title in rows[0]:
        cells = [title, *(shorten(row[title] or "-", _CELL_WIDTH) for row in rows)]
        width = max(map(len, cells))
        pad = str.rjust if title in _NUMERIC_COLUMNS else str.ljust
        columns.append([pad(text, width) for text in cells])
    for line in zip(*columns, strict=True):
        yield "  ".join(line).rstrip()
