import csv
import gzip
import io
import itertools
import json

import pytest

from massfed.errors import InputError
from massfed.formats import json_stream
from massfed.formats.reading import SpectrumFile, parse_spectra, read_spectra
from tests.core.formats.test_reading import Pipe
from tests.support.builders import record_text
from tests.support.library_samples import (
    ENTRIES,
    LIBRARIES,
    LICENCE,
    MZSPECLIB_HEAD,
    TEXT_LIBRARIES,
    gnps,
    mona,
    mzmine,
)
from tests.support.shared_data import shared


def entries(spectra):
    return [
        (
            s.metadata["accession"],
            s.name,
            s.precursor_mz,
            s.ion_mode,
            s.retention_time / 60,
            s.metadata["smiles"],
            s.peaks,
        )
        for s in spectra
    ]


def opened(text, **options):
    return SpectrumFile(
        io.BytesIO(text if isinstance(text, bytes) else text.encode()), "f", **options
    )


@pytest.mark.parametrize("name", LIBRARIES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_format_gives_the_same_entries(name, pack):
    data = pack(LIBRARIES[name])
    with SpectrumFile(Pipe(data[i : i + 7] for i in range(0, len(data), 7))) as file:
        assert (entries(file), file.notes) == (ENTRIES, [])


@pytest.mark.parametrize("name", TEXT_LIBRARIES)
@pytest.mark.parametrize("fault", [b"-93.03", b"93.0]3"])
def test_one_bad_entry_does_not_cost_the_file(name, fault):
    data = LIBRARIES[name].replace(b"93.03", fault)
    with pytest.raises(InputError, match=r"^f, line \d+.*\(--skip-invalid reads the other"):
        list(opened(data))
    file = opened(data, skip_invalid=True)
    (spectrum,) = file
    assert (entries([spectrum]), spectrum.index) == (ENTRIES[1:], 1)
    (error,) = file.skipped
    assert error.line <= data[: data.index(fault)].count(b"\n") + 1 < spectrum.line


def test_a_bad_record_is_skipped():
    good = record_text(peaks=[(110.5, 40)])
    file = opened(good + good.replace("110.5", "x") + good, skip_invalid=True)
    assert (len(list(file.records())), len(file.skipped)) == (2, 1)


@pytest.mark.parametrize("skip_invalid", [False, True])
def test_skipping_is_not_offered_where_nothing_would_be_left(skip_invalid):
    with pytest.raises(InputError, match=r"line 2: m/z '1x' is not a number$"):
        list(opened("BEGIN IONS\n1x 1\nEND IONS\n" * 30, skip_invalid=skip_invalid))


def test_a_list_on_one_line_names_the_entry():
    text = json.dumps([gnps(ENTRIES[0]), {"peaks_json": "[[1"}, gnps(ENTRIES[1])])
    file = opened(text, skip_invalid=True)
    assert [spectrum.place for spectrum in file] == ["entry 1", "entry 3"]
    assert str(file.skipped[0]).startswith("f, line 1, entry 2, peaks_json: ")
    # No later entry can be found again, so skipping would hide their loss.
    with pytest.raises(InputError, match="entry 2: the JSON is damaged"):
        list(opened(text.replace('"[[1"', "[[1"), skip_invalid=True))


@pytest.mark.parametrize(
    ("start", "repeated"),
    [
        ("[", json.dumps(gnps(ENTRIES[0])) + ","),
        ("\n", json.dumps(mzmine(ENTRIES[0])) + "\n"),
        (MZSPECLIB_HEAD, "<Spectrum=1>\n<Peaks>\n1.5\t2\n"),
        ("identifier\tmzs\tintensities\n", "a\t1.5\t2\n"),
    ],
    ids=["list", "lines", "mzspeclib", "massspecgym"],
)
def test_an_endless_library_is_streamed(start, repeated):
    chunks = itertools.chain([start.encode()], itertools.repeat(repeated.encode() * 100))
    assert len(list(itertools.islice(read_spectra(Pipe(chunks)), 1500))) == 1500


def test_an_endless_json_value_is_refused(monkeypatch):
    monkeypatch.setattr(json_stream, "MAX_VALUE_CHARACTERS", 200_000)
    with pytest.raises(InputError, match="line 1: a JSON value is over the limit of 200,000"):
        list(read_spectra(Pipe(itertools.chain([b'{"a": "'], itertools.repeat(b"x" * 9999)))))
    with pytest.raises(InputError, match="nested too deeply"):
        parse_spectra('{"a":' * 30_000)


@pytest.mark.parametrize("make", [gnps, mona, mzmine])
def test_json_of_any_shape_gives_spectra_or_an_error(make):
    def altered(value):
        yield from (None, True, 10**400, "\ud800", [], {}, [[None]], [{"name": [{}]}])
        if isinstance(value, dict):
            yield from (value | {key: new} for key in value for new in altered(value[key]))
        elif isinstance(value, list):
            yield from ([new, *value[1:]] for new in altered(value[0]))

    read = 0
    for entry in altered(make(ENTRIES[0])):
        file = opened(json.dumps([make(ENTRIES[1]), entry]), skip_invalid=True)
        spectra = list(file)
        assert len(spectra) + len(file.skipped) == 2
        read += all("".join([s.name or "", *s.metadata.values()]).encode() for s in spectra[1:])
    assert read


def test_other_json_is_not_taken_for_ours():
    ours = {"name": "A", "retention_time": 3.5, "peaks": [[50, 1]]}
    assert parse_spectra(json.dumps(ours))[0].retention_time == 3.5
    file = opened(json.dumps({"spectra": [ours | {"parent_ion_mass": 99.5, "polarity": "-"}]}))
    (spectrum,) = file
    assert (spectrum.retention_time, spectrum.ion_mode) == (None, "negative")
    assert "no program that massfed knows" in file.notes[0]
    assert "'parent_ion_mass' was not taken" in file.notes[1]
    with pytest.raises(InputError, match="seems to be a record of MassBank's web API"):
        parse_spectra('{"accession": "A", "peak": {}}')


def test_mona_keeps_what_was_stated_before_what_was_computed():
    entry = mona(ENTRIES[0])
    entry["compound"][0]["metaData"].append({"name": "SMILES", "value": "O"})
    fields = parse_spectra(json.dumps(entry))[0].metadata
    assert (fields["smiles"], fields["computed_smiles"]) == ("O", ENTRIES[0].smiles)
    assert fields["submitter"] == "A B" and "@" not in str(fields)


def test_mzspeclib_groups_sets_and_licence():
    entry = (
        "<Cluster=1>\nMS:1003267|cluster size=1\n<Spectrum=4>\n"
        "MS:1003212|library attribute set name=minus\n"
        "[1]MS:1000045|collision energy=40\n[2]MS:1003275|other attribute name=Shelf\n"
        "[1]UO:0000000|unit=UO:0000266|electronvolt\n[2]MS:1003276|other attribute value=4\n"
        "<Analyte=1>\nMS:1003053|theoretical monoisotopic m/z=99.5\n"
        "<Analyte=2>\nMS:1000866|molecular formula=CH4\n<Peaks>\n50.5\t1\t?\n"
    )
    (spectrum,) = parse_spectra(MZSPECLIB_HEAD + entry)
    assert (spectrum.ion_mode, spectrum.precursor_mz, spectrum.line) == ("negative", 99.5, 10)
    assert spectrum.metadata == {
        "accession": "4",
        "collision_energy": "40 eV",
        "shelf": "4",
        "analyte_2_formula": "CH4",
        "license": LICENCE,
        "format": "mzspeclib",
    }
    with pytest.raises(InputError, match="line 10: the attribute set 'x' is not defined"):
        parse_spectra(MZSPECLIB_HEAD + entry.replace("minus", "x"))
    with pytest.raises(InputError, match="limit of 100 analytes"):
        parse_spectra(MZSPECLIB_HEAD + entry.replace("<Peaks>", "<Analyte=3>\n" * 99 + "<Peaks>"))
    assert (
        parse_spectra(LIBRARIES["mzspeclib sorted json"].decode())[0].metadata["license"] == LICENCE
    )


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_massspecgym_saved_by_a_spreadsheet(delimiter):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(LIBRARIES["massspecgym"].decode()), delimiter="\t")
    csv.writer(out, delimiter=delimiter).writerows(rows)
    assert entries(parse_spectra(out.getvalue())) == ENTRIES


def test_real_libraries_have_their_published_counts():
    with shared("libraries/SOURCES.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        spectra = list(read_spectra(shared(f"libraries/{row['file']}")))
        counts = len(spectra), sum(len(spectrum.mz) for spectrum in spectra)
        assert counts == (int(row["spectra"]), int(row["peaks"])), row["file"]
        assert all(s.name and (s.retention_time or 0) < 3600 for s in spectra), row["file"]
    gc = list(read_spectra(shared("gc/PNNLMetV20191015.msp")))
    assert sum("retention_index" in spectrum.metadata for spectrum in gc) == 1284
