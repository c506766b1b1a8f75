"""A job's features, and its user's decisions."""

import io
import json

import openpyxl
import pytest

from massfed.reports.mztab.check import check_mztab
from tests.support.commands import command
from tests.support.compounds import compound_library
from tests.support.features import MZMINE_2, NAMES, SPECTRA
from tests.support.jobs import ended, submit
from tests.support.network import fill_store, gateway, node


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with node(fill_store(tmp_path_factory.mktemp("reviews") / "a.db", compound_library(12))) as a:
        yield {"a": a}


def upload(served, **files):
    parts = (
        f'--B\r\nContent-Disposition: form-data; name="{field}"; filename="{field}.txt"\r\n\r\n'
        f"{text}\r\n"
        for field, text in files.items()
    )
    headers = {"Content-Type": "multipart/form-data; boundary=B"}
    return submit(served, f"{''.join(parts)}--B--\r\n".encode(), headers=headers)


def decide(served, path, number, **decision):
    return served.request(f"{path}/features/{number}/decision", decision, method="PATCH")


def test_a_job_gives_the_table_that_the_command_gives(nodes, tmp_path):
    (spectra := tmp_path / "a.mgf").write_text(SPECTRA)
    (table := tmp_path / "a.csv").write_text(MZMINE_2)
    with gateway(nodes, tmp_path / "gateway") as served:
        path = upload(served, table=MZMINE_2, file=SPECTRA)
        assert ended(served, path)["status"] == "done"
        assert [each.get("name", "") for each in served.ok(f"{path}/features")] == NAMES
        options = ("--table", table, "--gateway", served.url, "--format", "csv")
        expected, _ = command("annotate", spectra, *options)
        assert served.request(f"{path}/features?format=csv").body.decode() == expected


def test_decisions_survive_a_restart_and_reach_every_export(nodes, tmp_path):
    with gateway(nodes, tmp_path) as served:
        path = upload(served, file=SPECTRA, table=MZMINE_2)
        ended(served, path)
        results = served.ok(f"{path}/results")
        rival = next(
            r for r in results if r["candidates"][:1] and r["candidates"][0]["name"] == "Compound 6"
        )["candidates"][1]
        accession = rival["evidence"]["best_spectra"][0]["accession"]
        assert (
            decide(served, path, 1, verdict="rejected", note="=in the blank").json().get("name")
            is None
        )
        chosen = decide(served, path, 3, verdict="accepted", accession=accession).json()
        assert (chosen["name"], chosen["level"]) == (rival["name"], 3) and chosen[
            "probability"
        ] < 0.5
        assert decide(served, path, 4, verdict="accepted").json()["level"] == 2
        assert decide(served, path, 4, verdict="accepted", accession="other").status == 400
        assert decide(served, path, 5, verdict="accepted").status == 400
        assert decide(served, path, 6, verdict="rejected").status == 404
    with gateway(nodes, tmp_path) as served:
        names = [each.get("name") for each in served.ok(f"{path}/features")]
        assert names == [None, None, rival["name"], "Compound 9", None]
        routes = [f"features?format={each}" for each in ("csv", "mztab", "html", "xlsx")]
        for route in (*routes, *(f"results?format={each}" for each in ("tsv", "json", "mztab"))):
            body = served.request(f"{path}/{route}").body
            if route.endswith("xlsx"):
                rows = openpyxl.load_workbook(io.BytesIO(body))["Features"].values
                body = json.dumps(list(rows)).encode()
            assert b"=in the blank" in body and b"rejected" in body, route
            assert not route.endswith("mztab") or check_mztab(body) == []
        assert decide(served, path, 1, note="from another tab").json().get("name") is None
        assert decide(served, path, 1, verdict=None).json()["name"] == "Compound 3"
        assert served.request(f"{path}/results", method="DELETE").status == 200
        assert served.request(f"{path}/features").status == 404


def test_the_portal_identifies_ei_spectra_and_the_api_still_searches_them(nodes, tmp_path):
    entry = "Name: x\nRetention_index: 1500\nNum Peaks: 2\n73 100\n147 40\n"
    body = f'--B\r\nContent-Disposition: form-data; name="file"; filename="gc.msp"\r\n\r\n{entry}'
    headers = {"Content-Type": "multipart/form-data; boundary=B"}
    with gateway(nodes, tmp_path) as served:
        assert served.ok(upload(served, file=entry))["method"] == "search"
        page = served.request("/jobs", f"{body}\r\n--B--\r\n".encode(), headers=headers).body
    assert b"<span>Identification</span>" in page
