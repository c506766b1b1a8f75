"""Annotated features as mzTab-M, with the table's ids and abundances."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import TextIO

from massfed.annotation.review import Review
from massfed.api.review import AnnotatedFeature
from massfed.errors import InputError
from massfed.reports.annotation import Annotation
from massfed.reports.features import Feature, spectrum_feature
from massfed.reports.mztab.metadata import Metadata, Run
from massfed.reports.mztab.tables import write_mztab
from massfed.reports.results import QueryFile
from massfed.reports.writers import MixedPolarityError
from massfed.spectrum import IonMode

MATCHES_KEPT = 5

_BOTH: list[IonMode] = ["positive", "negative"]


def ion_modes(review: Review) -> list[IonMode]:
    stated = {feature.ion_mode for feature in review.features}
    return [mode for mode in _BOTH if mode in stated]


def write_features(out: TextIO, review: Review, ion_mode: IonMode | None = None) -> None:
    """Write all features, or those of one polarity. Raises MixedPolarityError if it needs that."""
    modes = ion_modes(review)
    if ion_mode is None and modes[1:]:
        cause = "has spectra of both polarities, and an mzTab-M file holds only one"
        raise MixedPolarityError(cause, source=review.file.name)
    if ion_mode and modes and ion_mode not in modes:
        raise InputError(f"has no {ion_mode} spectra", source=review.file.name)
    chosen = [f for f in review.features if not modes[1:] or (f.ion_mode or "positive") == ion_mode]
    metadata = describe(review, [ion_mode] if ion_mode else modes or _BOTH)
    # The features are made twice, as the first section depends on all of them.
    for feature in report_features(review, chosen):
        metadata.include(feature)
    write_mztab(out, metadata, report_features(review, chosen))


def describe(
    review: Review, modes: list[IonMode], groups: Mapping[str, str | None] | None = None
) -> Metadata:
    """The metadata section. `groups` has each sample's group, in place of the table's own."""
    table, spectra = review.table, Run(review.file, review.file.name, modes)
    metadata = Metadata(review.file.name, "", [spectra], review.network, review.settings)
    metadata.description = f"Features of {review.file.name}; nothing is quantified."
    if table and table.samples:
        name, unit = PurePath(table.name).name, table.abundance_unit
        variables: dict[str, list[int]] = {}
        for number, sample in enumerate(table.samples):
            group = sample.group if groups is None else groups[sample.name]
            variables.setdefault(group or "undefined", []).append(number)
        runs = [
            Run(QueryFile(s.name, _format(s.name)), s.name, modes, s.name, unit)
            for s in table.samples
        ]
        spectra.is_assay = False
        description = f"The features of {name}, with their abundances there."
        metadata = Metadata(
            name, description, [*runs, spectra], review.network, review.settings, variables, unit
        )
    ids = [feature.id or "" for feature in review.features]
    are_numbers = all(re.fullmatch(r"0|[1-9]\d{0,8}", each, re.ASCII) for each in ids)
    metadata.keeps_ids, metadata.comments = are_numbers and len(set(ids)) == len(ids), review.notes
    return metadata


def _format(file_name: str) -> str:
    return PurePath(file_name).suffix[1:].lower()


def report_features(review: Review, features: list[AnnotatedFeature]) -> Iterator[Feature]:
    """Each feature as reports take it. Its evidence is that of its best spectrum."""
    table = review.table if review.table and review.table.samples else None
    for each in features:
        if each.spectra:
            feature = spectrum_feature(*review.result(each), run=len(table.samples) if table else 0)
            named, found = feature.annotation.compounds, feature.spectra[0].matches
            found[MATCHES_KEPT:] = [match for match in found[MATCHES_KEPT:] if match in named]
        else:
            feature = Feature(
                mz=each.mz or 0,
                mz_source="precursor",
                charge=None,
                ion_mode=each.ion_mode,
                retention_time=None,
                abundances=[None],
                annotation=Annotation(),
                spectra=[],
                missing_nodes=[],
                user_note=each.decision.note if each.decision else None,
            )
        feature.id, feature.mz = each.id, each.mz or feature.mz
        feature.retention_time = each.retention_time
        if table:
            feature.abundances = table.abundances(table.rows[each.number - 1])
        yield feature
