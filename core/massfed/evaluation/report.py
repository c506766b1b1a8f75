"""The tables and the chart of an evaluation."""

import zlib
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from massfed.evaluation.fitting import compound_folds, held_out, probabilities
from massfed.evaluation.labelled import (
    Outcome,
    Row,
    bins_of,
    calibration_row,
    mostly_absent,
    ranking_row,
    under_file_prior,
)
from massfed.evaluation.metrics import Figures, measure
from massfed.evaluation.plot import Chart, Line
from massfed.evaluation.retrieval import Retrieval
from massfed.evaluation.trials import PROTOCOL, Trials, Variant
from massfed.identification.features import column
from massfed.identification.model import fitted_model
from massfed.spectrum import Floats

_MIN_PER_LAB = 100
_ENTROPY, _BY_COMPOUND, _BY_LAB = "entropy", "model, compounds held out", "model, labs held out"


class Report(NamedTuple):
    """The outcome of an evaluation: tables by name, and one chart."""

    tables: dict[str, list[Row]]
    chart: Chart


def search_report(score: str, results: Mapping[str, Retrieval]) -> Report:
    """Report precision, recall and F by threshold. `results` is keyed by collection."""
    sets = [{"spectra": name, **result._asdict()} for name, result in results.items()]
    thresholds = [
        {"spectra": row["spectra"], **point._asdict()}
        for row in sets
        for point in row.pop("points")
    ]
    lines = [
        Line(
            f"{label}, {name}",
            [(p.threshold, y) for p in result.points if (y := getattr(p, field)) is not None],
            colour,
            dashed=name == "merged",
        )
        for colour, (field, label) in enumerate(
            [("precision", "Precision"), ("recall", "Recall"), ("f_value", "F")]
        )
        for name, result in results.items()
    ]
    chart = Chart(f"Search with the {score} score", "Score threshold", "Share", lines)
    return Report({"sets": sets, "thresholds": thresholds}, chart)


def identification_report(trials: Trials) -> Report:
    """Report the model's cross-validated ranking and calibration beside entropy similarity's."""
    scores = {
        _ENTROPY: trials.features[:, column("entropy")],
        _BY_COMPOUND: held_out(trials, compound_folds(trials)),
    }
    protocol = trials.variant == PROTOCOL
    labs = Counter(trials.lab[protocol].tolist())
    if len(labs) > 1:
        scores[_BY_LAB] = held_out(trials, trials.lab)
    scores["model as released"] = probabilities(trials, fitted_model())

    def figures(queries: NDArray[np.bool_], values: Floats) -> Figures:
        return measure(trials.where(queries), values[queries[trials.query]])

    def beside_entropy(queries: NDArray[np.bool_], name: str) -> Row:
        baseline = figures(queries, scores[_ENTROPY])
        row = _row(figures(queries, scores[name]))
        return row | {"entropy_top1": baseline.top1, "entropy_auc": baseline.auc}

    overall = {name: figures(protocol, values) for name, values in scores.items()}
    # The features and weights were chosen with the queries of the even half alone.
    unseen = np.array([zlib.crc32(key.encode()) % 2 == 1 for key in trials.compound.tolist()])
    cases = {variant: trials.variant == variant for variant in get_args(Variant)}
    cases = {PROTOCOL: protocol, f"{PROTOCOL}, untuned half": protocol & unseen} | cases
    tables = {
        "scores": [{"score": name, **_row(each)} for name, each in overall.items()],
        "variants": [
            {"variant": name, **beside_entropy(queries, _BY_COMPOUND)}
            for name, queries in cases.items()
            if queries.any()
        ],
        "labs": [
            {"held_out_lab": lab, **beside_entropy(protocol & (trials.lab == lab), _BY_LAB)}
            for lab, queries in labs.most_common()
            if queries >= _MIN_PER_LAB and _BY_LAB in scores
        ],
        "reliability": [each._asdict() for each in overall[_BY_COMPOUND].reliability],
    }
    lines = [
        Line(name.capitalize(), [(b.stated, b.correct) for b in overall[name].reliability], colour)
        for colour, name in enumerate((_BY_COMPOUND, _ENTROPY, _BY_LAB))
        if name in overall
    ]
    labels = "Stated probability, or entropy similarity", "Share that is correct"
    return Report(tables, Chart("Reliability of the best candidate", *labels, lines, diagonal=True))


def labelled_report(files: Mapping[str, list[Outcome]], shifted: list[Row]) -> Report:
    """Report ranking and calibration on labelled files, each by its name, and on all together."""
    files = {name: outcomes for name, outcomes in files.items() if outcomes}
    cases = {
        "as given": files,
        "file prior": {name: under_file_prior(each) for name, each in files.items()},
    }
    if len(files) > 1:
        for named in cases.values():
            named["all"] = [outcome for each in named.values() for outcome in each]
    rare = mostly_absent([*files.values()][-1]) if files else []
    cases["a tenth held"] = {"all": rare} if rare else {}
    cases["a tenth held, file prior"] = {"all": under_file_prior(rare)} if rare else {}
    calibration = [
        {"file": name, "case": case, **calibration_row(outcomes)}
        for case, named in cases.items()
        for name, outcomes in named.items()
    ]
    tables = {
        "ranking": [{"file": name, **ranking_row(each)} for name, each in files.items()],
        "calibration": [row for row in calibration if row["calls"]],
        "shifted": shifted,
    }
    lines = [
        Line(case.capitalize(), [(b.stated, b.correct) for b in bins_of([*named.values()][-1])], n)
        for n, (case, named) in enumerate(cases.items())
        if named and n < 2
    ]
    labels = "Stated probability", "Share that is correct"
    return Report(tables, Chart("Reliability of the best candidate", *labels, lines, diagonal=True))


def _row(figures: Figures) -> Row:
    return {name: value for name, value in figures._asdict().items() if name != "reliability"}
