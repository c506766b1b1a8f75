"""Annotated features as one HTML page for a paper's supplement. It needs no other file."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple, TextIO

from markupsafe import Markup

from massfed.annotation.comparison import mirrored
from massfed.annotation.naming import candidate_of
from massfed.annotation.review import Review, by_compound, certainty
from massfed.api.hits import Hit, Match
from massfed.api.identify import Candidate
from massfed.api.review import AnnotatedFeature
from massfed.chemistry.depiction import draw_svg
from massfed.chemistry.match_workers import draw_in_worker
from massfed.errors import InputError
from massfed.records.libraries import is_demo
from massfed.reports.annotation import annotate, choices
from massfed.spectrum import Spectrum
from massfed.web.plot import Trace
from massfed.web.site import template_environment

MAX_FIGURES = 1000

Fetch = Callable[[Sequence[str]], Mapping[str, Spectrum]]
"""Gives the spectra of these accessions, without those that cannot be had."""

_FETCHED_AT_ONCE = 50
_MAX_RIVALS = 3
_SMALL_STRUCTURE, _STRUCTURE_SIZE = 150, (240, 180)


class Figure(NamedTuple):
    """The evidence for one named feature."""

    feature: AnnotatedFeature
    hit: Hit
    candidate: Candidate | None
    rivals: list[Match]
    traces: list[Trace]
    structure: Markup | None


def write_supplement(out: TextIO, review: Review, fetch: Fetch) -> None:
    """Write the page. Its figures are those of the MAX_FIGURES most certain features."""
    environment = template_environment("massfed.annotation")
    named = sorted((each for each in review.features if each.name), key=certainty)
    credits: dict[tuple[str, str | None], set[str]] = {}
    styles = (files("massfed.web") / "static" / name for name in ("shell.css", "spectrum.css"))
    page = environment.get_template("supplement.html").generate(
        review=review,
        title=PurePath(review.table.name).name if review.table else review.file.name,
        named=named,
        rejected=[f for f in review.features if f.decision and f.decision.verdict == "rejected"],
        compounds=Counter(group[0].level for group in by_compound(named)),
        figures=_figures(review, fetch, credits),
        max_figures=MAX_FIGURES,
        credits=credits,
        is_demo=is_demo,
        date=f"{datetime.now(UTC):%Y-%m-%d}",
        styles=Markup("".join(each.read_text(encoding="utf-8") for each in styles)),
    )
    out.writelines(page)


def _figures(
    review: Review, fetch: Fetch, credits: dict[tuple[str, str | None], set[str]]
) -> Iterator[Figure]:
    """The figures, in order. On the way, `credits` gets the authors by library and licence."""
    results, shown = review.named_results(), 0
    while chunk := list(islice(results, _FETCHED_AT_ONCE)):
        hits = [annotate(answer).compounds[0].hit for _, (_, answer) in chunk]
        for hit in hits:
            credits.setdefault((hit.library, hit.license), set()).update(
                filter(None, [hit.authors])
            )
        due = hits[: max(MAX_FIGURES - shown, 0)]
        records, shown = fetch([hit.accession for hit in due]) if due else {}, shown + len(due)
        for hit, (feature, (spectrum, answer)) in zip(due, chunk, strict=False):
            label = f"Feature {feature.id or feature.number}"
            yield Figure(
                feature,
                hit,
                candidate_of(answer, hit),
                [m for m in choices(answer) if m.hit.compound != hit.compound][:_MAX_RIVALS],
                mirrored(spectrum, label, answer, hit, records.get(hit.accession)),
                _structure(hit.smiles),
            )


def _structure(smiles: str | None) -> Markup | None:
    """A drawing. RDKit can take long over a large one, so a worker with a time limit draws that."""
    try:
        if smiles and len(smiles) > _SMALL_STRUCTURE:
            return Markup(draw_in_worker(smiles, (), _STRUCTURE_SIZE))
        return Markup(draw_svg(smiles, (), *_STRUCTURE_SIZE)) if smiles else None
    except InputError:
        return None
