"""What search, identify and convert say of a file, and their hints when nothing fits."""

import json

import pytest
from click.testing import CliRunner

from massfed.client.hints import MAX_SAMPLE, Hints
from massfed.formats.reading import read_spectra
from massfed_cli.main import massfed
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node
from tests.support.shared_data import ROOT

EXPORTS = ROOT / "tests/fixtures/exports"
CAFFEINE, SALICYLIC, BY_EI = (f"MSBNK-TestLab-TL00000{n}" for n in (1, 2, 3))


def peaks_of(name):
    return next(read_spectra(EXPORTS / name)).peaks


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    records = [
        record_text(CAFFEINE, peaks=peaks_of("tims_reference_summed.mzML")),
        record_text(
            SALICYLIC,
            name="Salicylic acid",
            peaks=peaks_of("sirius_ms2_only.ms"),
            precursor_mz=137.0244,
            ion_mode="NEGATIVE",
            adduct="[M-H]-",
        ),
        record_text(BY_EI, peaks=peaks_of("gc_ei_with_pepmass.mgf"), precursor_mz=None),
    ]
    folder = tmp_path_factory.mktemp("hints")
    with node(fill_store(folder / "a.db", records)) as a, gateway({"a": a}, folder) as served:

        def run(command, name, *options):
            to = ["--to", "json"] if command == "convert" else ["--gateway", served.url]
            return CliRunner().invoke(massfed, [command, str(EXPORTS / name), *to, *options])

        yield run


@pytest.mark.parametrize("command", ["search", "identify", "convert"])
def test_skip_invalid_is_named_and_lists_the_lines(run, command):
    assert "line 7" in (error := str(run(command, "one_bad_line.mgf").exception))
    assert "--skip-invalid" in error
    options = ["--format", "json"] * (command != "convert")
    done = run(command, "one_bad_line.mgf", "--skip-invalid", *options)
    assert len(json.loads(done.stdout)) == 2
    assert "one_bad_line.mgf, line 7: m/z '77.03]97'" in done.stderr


@pytest.mark.parametrize("command", ["search", "identify", "convert"])
def test_notes_are_shown_and_the_time_unit_settles_one(run, command):
    assert "--time-unit" in run(command, "ramclustr_seconds.msp").stderr
    done = run(command, "ramclustr_seconds.msp", "--time-unit", "minutes")
    assert "12630" in done.stdout.replace(",", "") and "--time-unit" not in done.stderr


@pytest.mark.parametrize(
    "name", ["mse_wide_window.mzML", "selected_ion_outside_window.mzML", "tims_mobility_array.mzML"]
)
def test_caffeine_comes_first_without_a_hint(run, name):
    done = run("identify", name, "--limit", "1")
    assert CAFFEINE in done.stdout and "Hint" not in done.stderr


@pytest.mark.parametrize("command", ["search", "identify"])
def test_the_other_polarity_is_hinted_only_if_it_has_matches(run, command, tmp_path):
    done = run(command, "charge_plus_negative_run.mgf")
    assert SALICYLIC not in done.stdout
    assert "other polarity has matches" in done.stderr and "--ion-mode negative" in done.stderr
    done = run(command, "charge_plus_negative_run.mgf", "--ion-mode", "negative")
    assert SALICYLIC in done.stdout and "other polarity" not in done.stderr
    assert ("these peaks look accurate" in done.stderr) == (command == "search")
    (tmp_path / "unknown").write_text("Polarity: +\nPrecursor: 137.0244\n70.1 5\n81.2 9")
    assert "Hint" not in run(command, tmp_path / "unknown").stderr


def test_the_hint_for_a_quantifier_ion_names_the_option_that_finds_the_compound(run):
    assert "--ignore-precursor" in run("identify", "gc_ei_with_pepmass.mgf").stderr
    assert BY_EI in run("identify", "gc_ei_with_pepmass.mgf", "--ignore-precursor").stdout
    done = run("search", "gc_ei_with_pepmass.mgf")
    assert BY_EI in done.stdout and "Hint" not in done.stderr


def test_hints_search_a_bounded_sample_of_the_whole_file(monkeypatch):
    monkeypatch.setattr("massfed.client.hints.matches", lambda _: [])
    (spectrum,) = read_spectra(EXPORTS / "charge_plus_negative_run.mgf")
    hints, asked = Hints(), []
    assert len(list(hints.watch([(spectrum, None)] * 1000))) == 1000
    assert not hints.other_polarity(
        lambda sample: asked.extend(sample) or [(s, None) for s in sample]
    )
    assert MAX_SAMPLE / 2 <= len(asked) <= MAX_SAMPLE
