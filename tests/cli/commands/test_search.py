import json
import socket

import pytest
from click.testing import CliRunner
from pyteomics.mztab import MzTab

from massfed.api.filters import Filters
from massfed.api.identify import IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.reports.mztab.check import check_mztab
from massfed_cli.commands.convert import convert
from massfed_cli.commands.identify import identify
from massfed_cli.commands.search import search
from tests.support.answers import mztab_rows
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import massfed
from tests.support.mztab_terms import assert_terms_allowed
from tests.support.network import fill_store, gateway, node
from tests.support.shared_data import LARGE_ARCHIVE, archive_files, shared

PEAKS = "".join(f"{mz} {intensity}\n" for mz, intensity in CAFFEINE_PEAKS)
POSITIVE, NEGATIVE = "MSBNK-Plus-P000001", "MSBNK-Minus-M000001"
BOTH = "".join(
    f"BEGIN IONS\nTITLE={mode}\nPEPMASS=195.0877\nIONMODE={mode}\n{PEAKS}END IONS\n"
    for mode in ("positive", "negative")
)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    records = [record_text(POSITIVE), record_text(NEGATIVE, ion_mode="NEGATIVE", adduct="[M]-")]
    with node(fill_store(tmp_path_factory.mktemp("batch") / "a.db", records)) as address:
        yield address


@pytest.fixture(scope="module")
def url(address, tmp_path_factory):
    with gateway({"a": address}, tmp_path_factory.mktemp("gateway")) as served:
        yield served.url


@pytest.fixture
def run(url, tmp_path):
    def run(text, *options, command=search):
        (tmp_path / "query").write_text(text, "utf-8")
        arguments = [str(each) for each in (tmp_path / "query", "--gateway", url, *options)]
        return CliRunner().invoke(command, arguments, catch_exceptions=False)

    return run


def accessions(done):
    return [[hit["accession"] for hit in item["hits"]] for item in json.loads(done.stdout)]


def test_every_setting_and_filter_is_an_option():
    for command, settings in ((search, SearchSettings), (identify, IdentifySettings)):
        fields = {*settings.__struct_fields__, *Filters.__struct_fields__} - {"filters"}
        assert fields <= {parameter.name for parameter in command.params}


def test_each_spectrum_has_its_own_polarity_unless_told_otherwise(run):
    assert accessions(run(BOTH, "--format", "json")) == [[POSITIVE], [NEGATIVE]]
    forced = run(BOTH, "--format", "json", "--ion-mode", "NEGATIVE")
    assert accessions(forced) == [[NEGATIVE], [NEGATIVE]]
    assert "--ion-mode replaced the polarity of 1 spectrum" in forced.stderr
    both = run(BOTH, "--format", "json", "--both-ion-modes")
    assert accessions(both) == [[NEGATIVE, POSITIVE]] * 2
    assert json.loads(both.stdout)[1]["query"]["ion_mode"] == "negative"


def test_a_precursor_can_be_given(run):
    options = "--format", "json", "--library", "plus", "--precursor-tolerance", "0.01"
    assert accessions(run(PEAKS, *options, "--precursor-mz", "195.09")) == [[POSITIVE]]
    assert accessions(run(PEAKS, *options, "--precursor-mz", "196")) == [[]]
    with pytest.raises(InputError, match=r"no precursor m/z \(1\).*--precursor-mz"):
        run(PEAKS, *options)


def test_a_misspelt_library_is_pointed_out(run):
    warnings = run(PEAKS, "--library", "plus", "--library", "Minos").stderr
    assert warnings == "Warning: No node serves a library called 'Minos'. Try Minus.\n"


def test_other_filters_that_no_record_meets_are_pointed_out(run):
    warnings = run(PEAKS, "--ms-type", "ms2", "--ms-type", "MS22").stderr
    assert warnings == "Warning: No record has the MS type 'MS22'. Try MS2.\n"


def test_a_word_of_an_instrument_type_is_pointed_out_only_if_no_type_has_it(run):
    warnings = run(PEAKS, "--instrument-type", "esi", "--instrument-type", "EI").stderr
    assert warnings == "Warning: No record has the instrument type 'EI'.\n"


def test_converting_never_replaces_its_input(tmp_path):
    (path := tmp_path / "peaks").write_text(PEAKS, "utf-8")
    with pytest.raises(InputError, match="would overwrite the spectra"):
        arguments = [str(path), "--to", "mgf", "-o", str(path)]
        CliRunner().invoke(convert, arguments, catch_exceptions=False)
    assert path.read_text("utf-8") == PEAKS


def test_identify_names_the_compound(run):
    done = run(BOTH, "--format", "json", command=identify)
    assert [item["candidates"][0]["name"] for item in json.loads(done.stdout)] == ["Caffeine"] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--tolerance 20", "--tolerance: .*set the unit to ppm"),
        ("--tolerance nan", "--tolerance: 'nan' is not a number"),
        ("--limit 1,000", "--limit: .*thousands separator"),
        ("--tolerance 10ppm", "--tolerance: .*give the number alone"),
        ("-o hits.xlsx", "--output: cannot write .xlsx.*spreadsheets open .tsv"),
        ("--min-score 2", "--min-score: "),
        ("--score dot", "--score: .*choose from"),
        ("--ion-mode up", "--ion-mode: .*choose from"),
        ("--precursor-mz -1", "--precursor-mz: must be above 0"),
    ],
)
def test_a_bad_value_names_its_option(run, options, message):
    with pytest.raises(InputError, match=message):
        run(PEAKS, *options.split())


@pytest.mark.parametrize(
    ("text", "message"), [("", "empty"), ("BEGIN IONS\nPEPMASS=100\nEND IONS\n", "no peaks")]
)
def test_a_file_with_nothing_to_search_says_why(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text)


def test_a_truncated_file_leaves_no_result_and_the_input_is_never_replaced(run, tmp_path):
    with pytest.raises(InputError, match="line"):
        run(BOTH.removesuffix("END IONS\n"), "-o", tmp_path / "out.tsv")
    with pytest.raises(InputError, match="overwrite"):
        run(BOTH, "-o", tmp_path / "query")
    assert [path.name for path in tmp_path.iterdir()] == ["query"]


def test_polarities_go_into_separate_mztab_files(run, tmp_path):
    done = run(BOTH, "-o", tmp_path / "out.mztab")
    for mode, accession in (("positive", POSITIVE), ("negative", NEGATIVE)):
        text = (tmp_path / f"out.{mode}.mztab").read_text("utf-8")
        (row,) = mztab_rows(text, "SML")
        assert row["database_identifier"].endswith(accession)
        assert check_mztab(text.encode()) == [] and f"out.{mode}.mztab" in done.stderr
    with pytest.raises(InputError, match=r"both polarities.*give -o"):
        run(BOTH, "--format", "mztab")


def test_an_incomplete_answer_is_written_names_the_node_and_exits_3(address, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        nodes = {"a": address, "gone": f"127.0.0.1:{silent.getsockname()[1]}"}
        with gateway(nodes, tmp_path, deadline=5.0) as served:
            options = "--gateway", served.url, "--format", "tsv"
            done = massfed("search", "-", *options, input=PEAKS, status=3)
    assert POSITIVE in done.stdout and "\tgone\t" in done.stdout and "gone (" in done.stderr


@pytest.mark.archive
def test_the_pesticide_run_gives_its_known_answers(tmp_path):
    texts = [data for name, data in archive_files(LARGE_ARCHIVE) if name.endswith(".txt")]
    store, out = fill_store(tmp_path / "all.db", texts), tmp_path / "run.mztab"
    options = "--store", store, "--tolerance", 0.01, "--precursor-tolerance", 0.02, "-o", out
    massfed("search", shared("queries/pestmix1_sciex_dda.mzML"), *options)
    evidence = MzTab(str(out)).small_molecule_evidence_table
    best = evidence[evidence["rank"] == 1].drop_duplicates("spectra_ref").set_index("spectra_ref")
    for scan, name, score in (
        ("cycle=678 experiment=3", "myclobutanil", 0.949),
        ("cycle=659 experiment=6", "cyproconazole", 0.996),
        ("cycle=691 experiment=5", "fluopicolide", 0.987),
    ):
        row = best.loc[f"ms_run[1]:sample=1 period=1 {scan}"]
        assert name in row["chemical_name"].lower()
        assert row["id_confidence_measure[1]"] == pytest.approx(score, abs=5e-4)
    assert check_mztab(out.read_bytes()) == []
    assert_terms_allowed(out.read_text("utf-8"))
