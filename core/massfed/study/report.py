"""A study as one HTML page that needs no other file, script or network."""

from collections.abc import Callable
from importlib.resources import files
from typing import TextIO

import jinja2

from massfed.records.record import Record
from massfed.reports.features import Feature
from massfed.study import pictures, plots
from massfed.study.analysis import Study
from massfed.study.comparison import INDEX_FEATURES, compare_samples
from massfed.text import shorten
from massfed.version import __version__

MAX_TABLE_ROWS, MIN_TABLE_ROWS = 500, 50
MAX_TABLE_TRACES = 5000
"""Every row draws every sample, so a study of many samples shows fewer rows."""


def write_report(
    out: TextIO,
    study: Study,
    data_files: list[str],
    fetch_record: Callable[[str], Record] | None = None,
) -> None:
    """Write the study's HTML page, with its features and the comparison of its samples.

    `data_files` are the names of the study's other results, which lie beside the page.
    `fetch_record` gives the records for the mirror plots, as `Searcher.record` does.
    """
    unit = study.metadata.abundance_unit
    compared = [
        number
        for number, run in enumerate(study.runs)
        if run.abundance_unit == unit and run.is_compared
    ]
    comparison = compare_samples([[f.abundances[run] for run in compared] for f in study.features])
    common = set(comparison.common)
    rest = [number for number in range(len(study.features)) if number not in common]
    rest.sort(key=lambda number: _prominence(study.features[number]))
    rows = min(max(MAX_TABLE_TRACES // len(study.runs), MIN_TABLE_ROWS), MAX_TABLE_ROWS)
    named = [n for n, feature in enumerate(study.features) if feature.annotation.compounds]
    named.sort(key=lambda number: _prominence(study.features[number]))
    scores = loadings = None
    if components := comparison.components:
        labels = [shorten(study.runs[run].sample.label, 20) for run in compared]
        scores = plots.scatter(components.scores, labels)
        numbers = [shorten(study.label(at), 20) for at in comparison.common[:INDEX_FEATURES]]
        loadings = plots.scatter(components.loadings, numbers)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["at"] = lambda position, values: values[position]
    source = files("massfed.study").joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).generate(
        study=study,
        compared=compared,
        groups=list(dict.fromkeys(run.sample.group for run in study.runs)),
        comparison=comparison,
        index_features=comparison.common[:INDEX_FEATURES],
        rest=rest,
        named=named,
        scores=scores,
        loadings=loadings,
        area=plots,
        max_rows=rows,
        pictures=pictures.Pictures(study, fetch_record),
        frame=pictures,
        data_files=data_files,
        version=__version__,
    )
    out.writelines(page)


def _prominence(feature: Feature) -> tuple[int, float, float]:
    """A sort key: the most reliable features first, then the most probable and most abundant."""
    probability = max((match.probability or 0 for match in feature.annotation.compounds), default=0)
    return (
        feature.annotation.reliability,
        -probability,
        -max(each or 0 for each in feature.abundances),
    )
