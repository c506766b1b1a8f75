"""`massfed identify`: standards, EI, a file's resolution and its prior."""

import csv
import io
import json
import random

import pytest

from tests.support.builders import record_text
from tests.support.commands import command
from tests.support.compounds import compound_library, fragments, inchikey, precursor
from tests.support.jobs import ended, submit
from tests.support.network import network

BENZOPHENONE = [(51, 150), (77, 600), (105, 999), (152, 40), (182, 500)]
TRIMETHYLSILYL = [(73, 999), (86, 60), (116, 400), (147, 200), (190, 50)]


def ei_record(name, peaks):
    fields = {"instrument_type": "GC-EI-TOF", "ms_type": "MS", "precursor_mz": None, "adduct": None}
    return record_text(f"MSBNK-Gc-{name}", peaks, name=name, inchikey=None, **fields)


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    records = [
        *compound_library(12),
        ei_record("Benzophenone", BENZOPHENONE),
        # Its lab began to scan at m/z 85.
        ei_record("Alanine", TRIMETHYLSILYL[1:]),
        ei_record("Other", [*TRIMETHYLSILYL[:2], (147, 200), (205, 80)]),
        record_text(
            "MSBNK-Lc-1", [(77.0, 60), (105.0, 99)], name="Tyrosine", precursor_mz=182.0812
        ),
    ]
    with network(tmp_path_factory.mktemp("identify"), records) as served:
        yield served


def mgf(path, *spectra):
    """Each spectrum is its fields and its peaks."""
    blocks = (
        ["BEGIN IONS", *(f"{k}={v}" for k, v in fields.items()), *(f"{a} {b}" for a, b in peaks)]
        for fields, peaks in spectra
    )
    path.write_text("".join("\n".join([*block, "END IONS", ""]) for block in blocks))
    return path


def compound(number, **fields):
    return {"PEPMASS": precursor(number), "IONMODE": "positive"} | fields, fragments(number)


def identify(gateway, file, *options):
    shown, error = command("identify", file, "--gateway", gateway.url, *options, "--format", "json")
    assert error is None, error
    return json.loads(shown)


def test_ei_is_recognised_whatever_precursor_the_file_gives(gateway, tmp_path):
    stated = {"PEPMASS": 182.0732, "IONIZATION": "EI"}
    file = mgf(tmp_path / "gc.mgf", (stated, BENZOPHENONE), ({}, [*TRIMETHYLSILYL, (133, 300)]))
    first, second = identify(gateway, file)
    assert (first["treated_as"], first["level"]) == ("ei", 2)
    assert "Tyrosine" not in json.dumps(first) and first["candidates"][0]["name"] == "Benzophenone"
    best = second["candidates"][0]
    assert (second["treated_as"], best["name"]) == ("ei", "Alanine")
    assert best["evidence"]["reverse_match"] == 1 > best["evidence"]["best_spectra"][0]["score"]
    soft = identify(gateway, file, "--ionization", "soft")
    assert "Benzophenone" not in json.dumps(soft)


def test_a_file_shows_the_resolution_that_few_peaks_cannot(gateway, tmp_path):
    def blurred(number, count):
        fields, peaks = compound(number)
        return fields, [(mz + 0.1234 * (-1) ** n, h) for n, (mz, h) in enumerate(peaks[-count:])]

    [alone] = identify(gateway, mgf(tmp_path / "one.mgf", blurred(0, 2)))
    assert alone["candidates"] == [] and "low_resolution" in alone["advice"]
    file = mgf(tmp_path / "trap.mgf", blurred(0, 2), *(blurred(n, 99) for n in range(1, 5)))
    answers = identify(gateway, file)
    assert [each["candidates"][0]["inchikey"] for each in answers] == list(map(inchikey, range(5)))
    job = ended(gateway, submit(gateway, file.read_bytes()))
    assert job["matched"] == 5 and "low resolution" in job["notes"][-1]


def test_a_file_of_unknowns_lowers_the_probabilities(gateway, tmp_path):
    rng = random.Random(1)
    unknown = [
        (compound(n % 12)[0], [(round(rng.uniform(50, 250), 4), 10) for _ in range(9)])
        for n in range(200)
    ]
    fields, peaks = compound(4)
    known = [compound(0), (fields, peaks[:2])]
    file = mgf(tmp_path / "sample.mgf", *known, *unknown)
    plain, adjusted = identify(gateway, file), identify(gateway, file, "--file-prior")
    assert adjusted[0]["parameters"]["file_prior"] < 0.3
    before, after = ([a["candidates"][0] for a in each[:2]] for each in (plain, adjusted))
    assert all(b["probability"] < a["probability"] for a, b in zip(before, after, strict=True))
    wrong = [1 - each["probability"] for each in after]
    assert [each["q_value"] for each in after] == pytest.approx(
        [wrong[0], sum(wrong) / 2], abs=1e-5
    )
    assert before[0]["q_value"] is None
    cut = identify(gateway, file, "--file-prior", "--limit", 1)
    assert [(a["level"], a["summary"]) for a in cut] == [
        (a["level"], a["summary"]) for a in adjusted
    ]


def standards(path, times):
    """An MSP of compounds, by number, without structures and all with the first one's spectrum."""
    peaks = "".join(f"{mz} {height}\n" for mz, height in fragments(0))
    path.write_text(
        "".join(
            f"Name: Compound {n}\nPrecursorMZ: {precursor(0)}\nDB#: {n}\n"
            f"Ion_mode: P\nRetentionTime: {time} s\nNum Peaks: {len(fragments(0))}\n{peaks}\n"
            for n, time in times.items()
        )
    )
    return path


def test_only_a_standard_gives_level_1(gateway, tmp_path, monkeypatch):
    monkeypatch.setenv("MASSFED_HOME", str(tmp_path / "home"))
    library = standards(tmp_path / "mine.msp", {0: 100, 1: 130, 2: 134})
    times = (102, 126, 132, 300)
    file = mgf(tmp_path / "run.mgf", *(compound(0, RTINSECONDS=t) for t in times), compound(0))
    answers = identify(gateway, file, "--standards", library, "--rt-tolerance", 5)
    assert [each["level"] for each in answers[:4]] == [1, 1, 3, 4]
    assert [each["candidates"][0]["name"] for each in answers[:2]] == ["Compound 0", "Compound 1"]
    assert answers[0]["candidates"][0]["retention_time_error"] == 2
    assert answers[3]["summary"].startswith("Not ") and answers[4]["level"] > 1
    assert all(c["probability"] < 0.06 for c in answers[3]["candidates"])
    undeclared = identify(gateway, file, "--library-file", library)
    assert min(each["level"] for each in undeclared) > 1

    by_name = ("--library-file", library, "--standards", "MINE", "--rt-tolerance", 5)
    shown, _ = command("identify", file, *by_name, "--limit", 1, "--format", "tsv")
    rows = list(csv.DictReader(io.StringIO(shown), delimiter="\t"))
    assert [(row["level"], row["standard"]) for row in rows[:2]] == [("1", "matches")] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--standards", "Alpha"], "--rt-tolerance: is needed"),
        (["--rt-tolerance", 5], "--standards: name the library"),
        (["--standards", "Nobody", "--rt-tolerance", 5], "no library or file is called Nobody"),
        (["--standards", "Alpha", "--rt-tolerance", 5], "states no retention time"),
    ],
)
def test_standards_that_cannot_work_are_refused(gateway, tmp_path, options, message):
    file = mgf(tmp_path / "run.mgf", compound(0))
    assert message in str(command("identify", file, "--gateway", gateway.url, *options)[1])


def test_a_far_precursor_is_never_level_2(gateway, tmp_path):
    near, far = (compound(0, PEPMASS=precursor(0) + off) for off in (0.001, 0.018))
    first, second = identify(gateway, mgf(tmp_path / "far.mgf", near, far))
    assert first["level"] == 2 < second["level"]
    assert second["candidates"][0]["precursor_error_ppm"] == pytest.approx(60, abs=0.5)


def test_a_search_drops_the_precursor_of_an_ei_spectrum(gateway, tmp_path):
    file = mgf(tmp_path / "gc.mgf", ({"PEPMASS": 182.0732, "IONIZATION": "EI"}, BENZOPHENONE))
    shown, _ = command("search", file, "--gateway", gateway.url, "--format", "tsv")
    first, *rest = csv.DictReader(io.StringIO(shown), delimiter="\t")
    assert (first["name"], first["query_precursor_mz"], first["named"]) == (
        "Benzophenone",
        "",
        "true",
    )
    assert {row["level"] for row in rest} == {first["level"]}


def test_a_job_takes_standards(gateway):
    body = b"BEGIN IONS\nPEPMASS=300.1234\nCHARGE=1+\n110.0652 5\nEND IONS\n"
    job = ended(gateway, submit(gateway, body, "standards=Alpha,Beta&rt_tolerance=5"))
    assert job["identify"]["standards"] == ["Alpha", "Beta"]
