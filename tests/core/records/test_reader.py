import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError
from massfed.records.reader import MAX_RECORD_BYTES, parse_record, parse_records, split_records
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.shared_data import LARGE_ARCHIVE, OLD_ARCHIVE, archive_files

PEAKS = "PK$NUM_PEAK: 2\nPK$PEAK: m/z int. rel.int.\n  74.1 50 499\n  120.2 100 999\n//\n"
FORMAT_2010 = """ACCESSION: XY000001
RECORD_TITLE: Imaginine; MS/MS; QqQ; CE:20 V; [M-H]-
CH$NAME: Imaginine
AC$INSTRUMENT_TYPE: LC-ESI-QqQ-MS/MS
AC$ANALYTICAL_CONDITION: MODE NEGATIVE
AC$ANALYTICAL_CONDITION: COLLISION_ENERGY 20 V
AC$ANALYTICAL_CONDITION: RETENTION_TIME 1.5 min
MS$FOCUSED_ION: PRECURSOR_M/Z 164.1
"""
LATER_FORMAT = """ACCESSION: {}
CH$NAME: Imaginine
AC$MASS_SPECTROMETRY: MS_TYPE MS2
AC$MASS_SPECTROMETRY: ION_MODE NEGATIVE
AC$MASS_SPECTROMETRY: COLLISION_ENERGY 20 V
AC$CHROMATOGRAPHY: RETENTION_TIME 90 sec
MS$FOCUSED_ION: {} 164.1
"""
GENERATIONS = {
    "2010": FORMAT_2010,
    "2016": LATER_FORMAT.format("XY000001", "PRECURSOR_M/Z"),
    "2.5": LATER_FORMAT.format("XY000001", "PRECURSOR_MZ") + "CH$CDK_DEPICT_SMILES CCO\n",
    "2.6": LATER_FORMAT.format("MSBNK-Lab-XY000001", "PRECURSOR_M/Z") + "AC$ION_MOBILITY: CCS 1\n",
}


@pytest.mark.parametrize("generation", GENERATIONS)
def test_every_generation_means_the_same(generation):
    record = parse_record(GENERATIONS[generation] + PEAKS)
    assert record.accession.endswith("XY000001")
    assert (record.name, record.ms_type, record.ion_mode) == ("Imaginine", "MS2", "negative")
    assert (record.precursor_mz, record.retention_time) == (164.1, 90)
    assert record.collision_energy == "20 V"
    assert record.spectrum().peaks == [(74.1, 50), (120.2, 100)]


def test_unknown_tags_and_rows_are_kept_with_their_lines():
    record = parse_record(
        "ACCESSION: XY1\nZZ$NOVEL: a: b\nstray words\nCH$CDK_DEPICT_SMILES C:C\n"
        "PK$ANNOTATION: m/z annotation\n  74.1 first\n    second: part\n" + PEAKS
    )
    assert [tuple(field) for field in record.fields[1:5]] == [
        ("ZZ$NOVEL", "a: b", 2, []),
        ("", "stray words", 3, []),
        ("CH$CDK_DEPICT_SMILES", "C:C", 4, []),
        ("PK$ANNOTATION", "m/z annotation", 5, ["  74.1 first", "    second: part"]),
    ]


def test_the_last_stage_of_a_chain_is_the_precursor():
    record = parse_record(record_text(ms_type="MS3", precursor_mz="764.52/690.15"))
    assert (record.precursor_chain, record.precursor_mz) == ([764.52, 690.15], 690.15)


def test_anything_may_follow_deprecated():
    record = parse_record("ACCESSION: XY1\nDEPRECATED: 2020-01-02 wrong compound\n?!\n")
    assert (record.deprecated, len(record.mz)) == ("2020-01-02 wrong compound", 0)
    assert len(parse_record(record_text(deprecated="2020-01-02 noise")).mz) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \r\n\r\n"])
def test_bytes_are_kept_however_the_file_was_saved(encoding, line_end):
    data = record_text(name="Caféine").replace("\n", line_end).encode(encoding)
    record = parse_record(data)
    assert (record.data, record.name, record.spectrum().peaks) == (data, "Caféine", CAFFEINE_PEAKS)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_of_many_is_cut_without_loss(line_end):
    texts = [record_text(f"XY{n}", links=["URL file://"]) for n in range(3)]
    parts = [text.replace("\n", line_end).encode() for text in texts]
    lines = texts[0].count("\n")
    assert list(split_records(b"".join(parts))) == [(p, 1 + n * lines) for n, p in enumerate(parts)]
    assert [record.accession for record in parse_records(b"".join(parts))] == ["XY0", "XY1", "XY2"]


GOOD = "ACCESSION: XY1\n" + PEAKS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "r.txt: the file is empty"),
        (PEAKS, "line 1: no ACCESSION"),
        (GOOD.replace("XY1", "../XY1"), "line 1: ACCESSION '../XY1' must be"),
        (GOOD + GOOD, "line 7: a second record"),
        (GOOD.replace("//\n", "") + GOOD, "line 6: a second ACCESSION"),
        ("ACCESSION: XY1\nCH$NAME: x", "line 2: no PK.PEAK block and no closing"),
        (GOOD.replace("120.2 100 999", "120.2"), "line 5: expected 'm/z int. rel.int.'"),
        (GOOD.replace("  120.2 100", "\n\n  120.2 1OO"), "line 7: intensity '1OO' is not a"),
        (GOOD.replace("74.1", "-74.1"), "line 4: m/z -74.1 is negative"),
        (GOOD.replace(" 50 ", " nan "), "line 4: intensity is NaN"),
        (GOOD[: GOOD.index("  120.2")], "line 4: the record ends after 1 peaks"),
        (GOOD[: GOOD.index("0 999")], "line 5: the record ends after 2 peaks"),
        pytest.param(f"COMMENT: {'x' * MAX_RECORD_BYTES}\n{GOOD}", "limit of 3 MiB", id="huge"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_record(text, "r.txt")


@given(st.data())
def test_damage_gives_a_record_or_an_input_error(data):
    good = record_text().encode()
    at = data.draw(st.integers(0, len(good)))
    damaged = good[:at] + data.draw(st.binary(max_size=4)) + good[at + 2 :]
    try:
        assert parse_record(damaged).data == damaged
    except InputError as error:
        assert error.line


@pytest.mark.parametrize(
    ("archive", "count"),
    [(OLD_ARCHIVE, 2409), pytest.param(LARGE_ARCHIVE, 109_198, marks=pytest.mark.archive)],
)
def test_every_published_record_is_read(archive, count):
    read = 0
    for name, data in archive_files(archive):
        if name.endswith(".txt"):
            record = parse_record(data, name)
            assert record.data == data and name.endswith(f"/{record.accession}.txt")
            if archive == LARGE_ARCHIVE and record.deprecated is None:
                assert record.splash == record.value("PK$SPLASH")
            read += 1
    assert read == count
