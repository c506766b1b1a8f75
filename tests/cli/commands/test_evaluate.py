import json
from xml.etree import ElementTree

import pytest

from massfed.api.filters import MAX_LIMIT, Filters
from massfed.api.identify import IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.evaluation import trials as protocol
from massfed.evaluation.fitting import probabilities
from massfed.evaluation.protocol import collect_trials
from massfed.evaluation.retrieval import evaluate_search
from massfed.evaluation.samples import fetch_spectra, labelled_records
from massfed.evaluation.trials import PROTOCOL
from massfed.identification.model import fitted_model
from tests.support.commands import massfed
from tests.support.compounds import (
    compound_library,
    compound_record,
    fragments,
    inchikey,
    precursor,
)
from tests.support.network import network

A, B, C = 60.0, 70.0, 80.0
NOMINAL = [
    # The plain cosines of query 0 are 0.96 and 0.28 with its own compound, and 1 with another.
    (0, "Asker", 0, [(A, 1)]),
    (1, "Asker", 0, [(C, 1)]),
    (3, "Asker", 0, [(A, 1)]),
    (0, "Holder", 0, [(A, 24), (B, 7)]),
    (0, "Holder", 1, [(A, 7), (B, 24)]),
    (1, "Holder", 0, [(C, 1)]),
    (2, "Holder", 0, [(A, 1)]),
    *((2, "Crowd", n, [(A, 12), (B, 35)]) for n in range(MAX_LIMIT)),
]
SEARCH = ["--query-library", "Asker", "--library", "Holder", "--score", "cosine"]


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    records = [compound_record(*each, instrument_type="LC-ESI-QQ") for each in NOMINAL]
    with network(tmp_path_factory.mktemp("network"), records, compound_library(15)) as running:
        yield running


def evaluate(gateway, *arguments, **options):
    return massfed("evaluate", "--gateway", gateway.url, *arguments, **options)


def search(gateway, queries, targets):
    searcher, filters = gateway.searcher, Filters(libraries=targets)
    spectra = fetch_spectra(searcher, labelled_records(searcher, Filters(libraries=queries)))
    settings = SearchSettings(score="cosine", filters=filters)
    return evaluate_search(searcher, settings, spectra, labelled_records(searcher, filters))


def test_the_papers_equations(gateway):
    result = search(gateway, ("Asker",), ("Holder",))
    assert result[:5] == (3, 4, 2, 2, 0.5)
    assert result.points[1] == pytest.approx((0.2, 3, 4, 0, 3 / 7, 1, 0.6))
    assert result.points[5] == pytest.approx((0.6, 2, 3, 1, 0.4, 2 / 3, 0.5))


def test_a_query_does_not_find_itself(gateway):
    result = search(gateway, ("Holder",), ("Holder",))
    assert (result.answerable, result.top1) == (2, 0.5)
    assert (result.points[8].true_positives, result.points[8].false_negatives) == (0, 2)


def test_nothing_is_counted_where_the_limit_hides_hits(gateway):
    points = search(gateway, ("Asker",), ("Holder", "Crowd")).points
    assert [point.false_positives for point in points[:4]] == [None, None, None, 3]


def test_measured_beside_merged_with_a_chart(gateway, tmp_path):
    both = ["--spectra", "measured", "--spectra", "merged", "--common-compounds"]
    evaluate(gateway, *SEARCH, *both, "--plot", tmp_path / "c.svg", "-o", tmp_path / "t.json")
    sets = json.loads((tmp_path / "t.json").read_text(encoding="utf-8"))["sets"]
    assert [(s["queries"], s["targets"], s["top1"]) for s in sets] == [(2, 3, 1), (2, 2, 1)]
    assert "Precision, merged" in "".join(
        ElementTree.parse(tmp_path / "c.svg").getroot().itertext()
    )


@pytest.mark.slow
def test_the_identification_protocol(gateway):
    lines = evaluate(gateway, "--identify").stdout.splitlines()
    # Alpha's six spectra of compounds that no other lab holds are kept as queries.
    assert lines[1].split()[:3] == ["entropy", "78", "1.000"]
    assert lines[2].split()[:6] == ["model,", "compounds", "held", "out", "78", "1.000"]
    assert lines[2].split()[-1] == f"{72 / 78:.3f}"


def test_the_protocol_measures_what_is_served(gateway, monkeypatch):
    monkeypatch.setattr(protocol, "_PRECURSOR_PPM", {0: 1})
    monkeypatch.setattr(protocol, "_PRECURSOR_DA", 0)
    searcher = gateway.searcher
    queries, targets = Filters(libraries=("Alpha",)), Filters(libraries=("Beta", "Gamma"))
    trials = collect_trials(searcher, queries, targets, lambda items, _: items)
    trials = trials.where(trials.variant == PROTOCOL)
    spectra = [
        spectrum for _, spectrum in fetch_spectra(searcher, labelled_records(searcher, queries))
    ]
    answers = searcher.identify_batch(spectra, IdentifySettings(filters=targets))
    served = [candidate.probability for _, answer in answers for candidate in answer.candidates]
    measured = probabilities(trials, fitted_model())[trials.is_matched]
    assert len(served) >= 24 and sorted(served) == pytest.approx(sorted(measured), abs=2e-6)


def test_a_labelled_file(gateway, tmp_path):
    # The last is labelled as its isomer, and the first not at all.
    labels = [(0, ""), *((n, inchikey(n)) for n in range(1, 6)), (6, inchikey(7))]
    (file := tmp_path / "mine.mgf").write_text(
        "".join(
            f"BEGIN IONS\nPEPMASS={precursor(n)}\nINCHIKEY={key}\n"
            + "".join(f"{mz} {height}\n" for mz, height in fragments(n))
            + "END IONS\n"
            for n, key in labels
        )
    )
    done = evaluate(gateway, file, "--shift", 1.3, "--precursor-noise", 2, "--format", "json")
    tables = json.loads(done.stdout)
    assert "left out 1 spectrum" in done.stderr
    assert (tables["ranking"][0]["spectra"], tables["ranking"][0]["right_first"]) == (6, 5)
    assert tables["calibration"][0]["wrong"] == pytest.approx(1 / 6)
    assert [row["calls_at_0.5"] for row in tables["shifted"]] == [7, 0]
    degraded = json.loads(evaluate(gateway, file, "--degrade", "--format", "json").stdout)
    assert degraded["ranking"][0]["right_first"] == 5 and not degraded["calibration"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--query-library", "Nobody"], 1, "passes the query filters"),
        (["--identify", "--library", "Alpha", "--query-library", "Alpha"], 1, "at least two labs"),
        (["--identify", "--score", "cosine"], 2, "--identify takes no"),
        ([*SEARCH, "--plot", "chart.png"], 1, "--plot: the chart is an SVG"),
    ],
)
def test_refusals(gateway, arguments, status, message):
    assert message in evaluate(gateway, *arguments, status=status).stderr
