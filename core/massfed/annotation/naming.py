"""A feature's name, level and note, from the answer to its best spectrum."""

import re
from collections.abc import Callable

from msgspec.structs import replace

from massfed.api.hits import Hit
from massfed.api.identify import Candidate, IdentifyAnswer
from massfed.api.review import MAX_NOTE_LENGTH, AnnotatedFeature, Decision
from massfed.identification.levels import IDENTIFIED, TENTATIVE, weaknesses
from massfed.identification.summary import seconds_apart
from massfed.reports.annotation import annotate, unreviewed, verdict_words
from massfed.reports.results import AnyAnswer, missing_nodes
from massfed.reports.spreadsheet import Cell
from massfed.text import shorten

COLUMNS = tuple(
    f"massfed_{name}"
    for name in (
        *("name", "formula", "inchikey", "adduct", "level", "probability", "q_value", "score"),
        *("ppm", "accession", "license", "note"),
    )
)
NO_SPECTRUM = "no MS2 spectrum"

_MAX_RIVALS = 3
_NOT_FOUND = "chosen by the user, but no candidate of this search: "
_LOST_CHOICE = re.compile(re.escape(_NOT_FOUND) + r".*? \(record ([^\s,()]+)(?:, ([A-Z-]+))?\)")


def cells(feature: AnnotatedFeature) -> list[Cell]:
    """A feature's cells under `COLUMNS`."""
    return [getattr(feature, name.removeprefix("massfed_")) for name in COLUMNS]


def unsearched(feature: AnnotatedFeature) -> AnnotatedFeature:
    """A feature that has no spectrum, with a note that says so."""
    said = (
        f"user's note: {feature.decision.note}"
        if feature.decision and feature.decision.note
        else ""
    )
    notes = (lost_choice(feature), feature.remark or NO_SPECTRUM, said)
    return replace(feature, note="; ".join(filter(None, notes)), inchikey=None)


def named(feature: AnnotatedFeature, answer: AnyAnswer) -> AnnotatedFeature:
    """A copy of a feature with the name, level and note that an answer and its decision give."""
    annotation, decision = annotate(answer), answer.decision or None
    place = ("number", "id", "mz", "retention_time", "ion_mode", "spectra")
    result = AnnotatedFeature(
        **{name: getattr(feature, name) for name in place},
        level=annotation.reliability,
        decision=decision,
    )
    notes = [verdict_words(answer)]
    if annotation.compounds:
        hit, rivals = annotation.compounds[0].hit, annotation.compounds[1:]
        candidate = candidate_of(answer, hit)
        described = candidate or hit
        result.name = described.name or hit.title or hit.accession
        result.formula, result.inchikey = described.formula, described.inchikey
        result.adduct, result.accession, result.license = hit.adduct, hit.accession, hit.license
        result.probability, result.score = annotation.compounds[0].probability, round(hit.score, 4)
        if candidate:
            result.q_value, result.ppm = candidate.q_value, candidate.precursor_error_ppm
        notes += _doubts(candidate, [match.hit for match in rivals], result.level)
        if isinstance(answer, IdentifyAnswer) and answer.treated_as == "low resolution":
            notes.append("matched at low resolution, so without a probability")
        notes += [hit.derivative and f"as {hit.derivative}"]
    elif lost := lost_choice(feature):
        notes = [lost]
    elif decision and decision.verdict and (own := unreviewed(answer).compounds):
        notes[0] = f"{notes[0]}: {own[0].hit.name or own[0].hit.accession}"
    else:
        notes.append(_why_unnamed(answer))
    notes += [decision and decision.note and f"user's note: {decision.note}"]
    if missing := missing_nodes(answer):
        notes.append(f"incomplete: searched without {shorten(', '.join(missing), 200)}")
    result.note = "; ".join(filter(None, notes))
    return result


def with_earlier_decision(
    feature: AnnotatedFeature, earlier: Callable[[str], str]
) -> AnnotatedFeature:
    """A table's feature with the decision that an earlier review wrote into its row.

    `earlier` gives the row's cell under a column. Until the feature is named, its note holds any
    accepted compound in the words of `lost_choice`, so that a missing library loses none.
    """
    note, accession, key, name = (
        earlier(f"massfed_{column}") for column in ("note", "accession", "inchikey", "name")
    )
    said = re.search(r"user's note: (.*?)(?:; incomplete: searched without .*)?$", note)
    words = said[1][:MAX_NOTE_LENGTH] if said else ""
    if note.startswith("rejected by the user"):
        return replace(feature, decision=Decision(verdict="rejected", note=words))
    if lost := _LOST_CHOICE.match(note):
        choice, accession, key = lost[0], lost[1], lost[2]
    elif accession and note.startswith(("accepted by the user", "chosen by the user")):
        choice = f"{_NOT_FOUND}{name} (record {', '.join(filter(None, (accession, key)))})"
    else:
        return replace(feature, decision=Decision(note=words) if words else None)
    decision = Decision(verdict="accepted", accession=accession, note=words)
    return replace(feature, decision=decision, inchikey=key or None, note=choice)


def lost_choice(feature: AnnotatedFeature) -> str | None:
    """The words for a compound that the user accepted earlier, and that this search lacks."""
    is_accepted = feature.decision and feature.decision.verdict == "accepted"
    return found[0] if is_accepted and (found := _LOST_CHOICE.match(feature.note)) else None


def candidate_of(answer: AnyAnswer, hit: Hit) -> Candidate | None:
    """The candidate whose best record this is, in an identification."""
    candidates = answer.candidates if isinstance(answer, IdentifyAnswer) else ()
    return next(
        (c for c in candidates if c.evidence.best_spectra[0].accession == hit.accession), None
    )


def _doubts(candidate: Candidate | None, rivals: list[Hit], level: int) -> list[str | None]:
    """The parts of a note that qualify a name: rivals, isomers, its standard, weak evidence."""
    names = [shorten(hit.name or hit.accession, 80) for hit in rivals[:_MAX_RIVALS]]
    more = f" or {len(rivals) - len(names)} more" if rivals[len(names) :] else ""
    doubts: list[str | None] = [f"or {' or '.join(names)}{more}" if names else None]
    if candidate and level == IDENTIFIED:
        doubts.append(f"elutes within {seconds_apart(candidate)} s of its standard")
    elif candidate and candidate.standard == "elutes elsewhere":
        doubts.append(f"its standard elutes {seconds_apart(candidate)} s away")
    elif candidate and candidate.or_isomer and candidate.formula_probability is not None:
        share = min(candidate.formula_probability, 0.99)
        doubts.append(f"or an isomer (probability of the formula {share:.2f})")
    if candidate and level == TENTATIVE and candidate.probability is not None:
        doubts += weaknesses(candidate)
    return doubts


def _why_unnamed(answer: AnyAnswer) -> str:
    """Why a spectrum gets no name, in words that mention no compound."""
    if not isinstance(answer, IdentifyAnswer):
        return "no hit is close enough" if answer.hits else "no record matches"
    if answer.candidates and (best := answer.candidates[0]).standard == "elutes elsewhere":
        return f"the nearest compound's standard elutes elsewhere, {seconds_apart(best)} s away"
    return "no candidate is sure enough" if answer.candidates else "no record matches"
