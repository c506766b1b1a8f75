import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.formats import export
from massfed.formats.json_spectra import write_json
from massfed.formats.reading import parse_spectra
from massfed.libraries.entries import GapFillers, entry_text
from massfed.records.reader import parse_record
from massfed.spectrum import Spectrum
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import massfed

FLAVOURS = ["msp", "msp-msdial", "mgf"]
RECORD = record_text(name="Caféine", synonyms=["Theine"]).replace(
    "MS$FOCUSED_ION", "AC$CHROMATOGRAPHY: RETENTION_TIME 2.5 min\nMS$FOCUSED_ION", 1
)
MGF = "BEGIN IONS\nTITLE=β\nPEPMASS=90\nCHARGE=2-\n60 2\n50 1\nEND IONS\nBEGIN IONS\nEND IONS\n"

spectra = st.builds(
    Spectrum.from_peaks,
    st.lists(st.tuples(st.floats(1e-3, 1e5), st.floats(0, 1e20)), min_size=1, max_size=5),
    id=st.just("scan=7"),
    name=st.sampled_from(["a: b=c", "2,4-D", "β #1", "END IONS", "PK$PEAK: 1"]),
    ms_level=st.none() | st.integers(1, 4),
    precursor_mz=st.none() | st.floats(1, 1e4),
    charge=st.none() | st.integers(1, 3),
    ion_mode=st.sampled_from([None, "positive", "negative"]),
    retention_time=st.none() | st.integers(0, 10**7).map(lambda ms: ms / 1000),
)


def written(write, *arguments):
    write(out := io.StringIO(), *arguments)
    return out.getvalue()


@pytest.mark.parametrize("target", [*FLAVOURS, "json", "massbank"])
@given(spectrum=spectra)
def test_what_is_written_reads_back(target, spectrum):
    fields = ["name", "ms_level", "precursor_mz", "ion_mode", "retention_time", "peaks"]
    if target == "massbank":
        text = entry_text(spectrum, "X1", GapFillers())[0]
    else:
        fields += ["id", "charge"]
        text = (
            written(write_json, [spectrum])
            if target == "json"
            else written(export.write_spectra, [spectrum], target)
        )
    (back,) = parse_spectra(text)
    if target == "massbank" and spectrum.precursor_mz and not spectrum.ms_level:
        spectrum.ms_level = 2
    assert [getattr(back, name) for name in fields] == [getattr(spectrum, name) for name in fields]


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_line_breaks_in_a_name_start_nothing(flavour):
    spectrum = Spectrum.from_peaks([(50, 1)], name="a\r\nEND IONS\n\nName: b\n60 1")
    (back,) = parse_spectra(written(export.write_spectra, [spectrum], flavour))
    assert (back.name, back.peaks) == ("a END IONS Name: b 60 1", [(50, 1)])


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_matchms_loads_the_same_peaks_and_metadata(flavour, tmp_path):
    from matchms.importing import load_from_mgf, load_from_msp

    record = parse_record(RECORD)
    records = [record, parse_record(record_text("XY2", deprecated="2020-01-02 noise"))]
    path = tmp_path / "library"
    path.write_text(written(export.write_records, records, flavour), encoding="utf-8")
    (loaded,) = (load_from_mgf if flavour == "mgf" else load_from_msp)(str(path))
    assert list(zip(loaded.mz, loaded.intensities, strict=True)) == CAFFEINE_PEAKS
    expected = {
        "compound_name": "Caféine",
        "spectrum_id": record.accession,
        "precursor_mz": 195.0877,
        "adduct": "[M+H]+",
        "ionmode": "positive",
        "collision_energy": "20 eV",
        # matchms leaves MS-DIAL's bare minutes as they are.
        "retention_time": 2.5 if flavour == "msp-msdial" else 150,
        **{key: getattr(record, key) for key in ("formula", "smiles", "inchi", "inchikey")},
        **{key: getattr(record, key) for key in ("splash", "license", "authors")},
    }
    assert {key: loaded.get(key) for key in expected} == expected


def test_msdial_gets_the_accession_in_its_comment_and_the_chemont_class():
    link = "CH$LINK: ChemOnt CHEMONTID:0000247; Organic compounds; Xanthines\nCH$LINK:"
    record = parse_record(RECORD.replace("CH$LINK:", link, 1))
    lines = written(export.write_records, [record], "msp-msdial").splitlines()
    assert {f"COMMENT: DB#={record.accession}", "ONTOLOGY: Xanthines"} <= set(lines)


@pytest.mark.parametrize("flavour", ["msp", "msp-msdial"])
def test_matchms_reads_a_negative_ion_as_negative(flavour, tmp_path):
    from matchms.importing import load_from_msp

    ion = Spectrum.from_peaks([(93, 1)], name="a", precursor_mz=137, charge=1, ion_mode="negative")
    (tmp_path / "a.msp").write_text(written(export.write_spectra, [ion], flavour))
    (loaded,) = load_from_msp(str(tmp_path / "a.msp"))
    assert loaded.get("charge") == -1


def test_convert_prints_every_spectrum_as_json():
    done = massfed("convert", "-", "--to", "json", input=MGF, encoding="utf-8")
    unknown = dict.fromkeys(["name", "ms_level", "precursor_mz", "charge", "ion_mode"])
    first = {"id": "β", "name": "β", "precursor_mz": 90, "charge": 2, "ion_mode": "negative"}
    assert json.loads(done.stdout) == [
        unknown | first | {"retention_time": None, "peaks": [[50, 1], [60, 2]]},
        unknown | {"id": "index=1", "retention_time": None, "peaks": []},
    ]


def test_convert_makes_up_nothing_for_a_record():
    done = massfed("convert", "-", "--to", "massbank", input=MGF, encoding="utf-8")
    assert [field.tag for field in parse_record(done.stdout).fields] == [
        *("ACCESSION", "RECORD_TITLE", "COMMENT", "CH$NAME", *["AC$MASS_SPECTROMETRY"] * 2),
        *("MS$FOCUSED_ION", "MS$DATA_PROCESSING"),
        *("PK$SPLASH", "PK$NUM_PEAK", "PK$PEAK"),
    ]
    assert "left out (1)" in done.stderr


def test_convert_keeps_records_whole_and_spares_the_output_on_failure(tmp_path):
    source, output = tmp_path / "in.gz", tmp_path / "out.txt"
    source.write_bytes(gzip.compress(RECORD.encode() * 2))
    massfed("convert", source, "--to", "massbank", "-o", output)
    source.write_text(MGF + "BEGIN IONS\n", encoding="utf-8")
    done = massfed("convert", source, "--to", "msp", "-o", output, status=1)
    assert "in.gz, line 10" in done.stderr
    assert output.read_text(encoding="utf-8") == RECORD * 2
