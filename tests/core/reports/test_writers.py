import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError
from massfed.reports.spreadsheet import row
from massfed.reports.writers import write_results
from tests.support.answers import DOWN, UP, hit, identified, query, searched, written


def tsv_rows(*results):
    return list(csv.DictReader(io.StringIO(written("tsv", *results)), delimiter="\t"))


def test_json_is_a_list_of_answers_with_their_queries():
    (item,) = json.loads(written("json", (query(name="x", retention_time=3.5), searched(hit()))))
    assert item["id"] == "q" and item["complete"] and item["hits"][0]["license"] == "CC BY"
    assert item["query"] == {
        "name": "x",
        "index": 4,
        "precursor_mz": 195.0877,
        "ion_mode": "positive",
        "retention_time": 3.5,
    }
    assert json.loads(written("json")) == []


def test_tsv_has_credit_ties_spectra_without_hits_and_missing_nodes():
    rows = tsv_rows(
        (query(), searched(hit("A", 0.9), hit("B", 0.9), hit("C", 0.1 + 0.2))),
        (query(id="none"), searched(nodes=[UP, DOWN])),
    )
    assert [(r["rank"], r["score"]) for r in rows[:3]] == [("1", "0.9"), ("1", "0.9"), ("3", "0.3")]
    assert (rows[0]["license"], rows[0]["authors"]) == ("CC BY", "Test Laboratory")
    last = rows[3]
    assert (last["query_id"], last["accession"], last["missing_nodes"]) == ("none", "", "south")


def test_identifications_keep_their_probability_in_every_format():
    result = query(), identified((hit(), 0.9991), (hit("B", 0.5), 0.0004))
    rows = tsv_rows(result, (query(), identified()))
    assert [r["probability"] for r in rows] == ["0.9991", "0.0004", ""]
    assert None not in rows[-1].values()
    assert json.loads(written("json", result))[0]["candidates"][0]["probability"] == 0.9991
    assert all(text in written("table", result) for text in (">99%", "<1%", "A summary."))


def test_the_table_shows_licence_and_missing_nodes_and_no_control_codes():
    answer = searched(hit(name="red\x1b[31m"), nodes=[UP, DOWN])
    text = written("table", (query(), answer), (query(), searched()))
    assert "Spectrum 5: q (precursor 195.0877, positive, 3 peaks)" in text
    assert "CC BY" in text and "south (timeout)" in text and "No record matches." in text
    assert "\x1b" not in text


@pytest.mark.parametrize("format", ["table", "json", "tsv"])
def test_a_result_is_written_before_the_next_is_asked_for(format):
    out = io.StringIO()

    def results():
        yield query(), searched(hit())
        assert "Compound A" in out.getvalue()

    write_results(out, format, results())


def test_an_unknown_format_is_named():
    with pytest.raises(InputError, match="format: cannot be 'xlsx'"):
        written("xlsx")


@given(st.lists(st.text(" =+-@\"'\t\r\n\u2028a1"), min_size=2, max_size=4))
def test_text_stays_in_its_cell_and_never_starts_a_formula(texts):
    (cells,) = csv.reader(io.StringIO(row(texts)), delimiter="\t")
    assert len(cells) == len(texts)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_numbers_stay_numbers():
    assert row([-1.5, 1e-5, 3, None, "=1"]) == "-1.5\t0.00001\t3\t\t'=1\n"
