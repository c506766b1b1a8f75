"""How a spectrum was measured, as real records and libraries state it."""

import pytest

from massfed.records.collision_energy import collision_energies
from massfed.records.instruments import is_ei, mass_accuracy, massbank_instrument_type
from massfed.records.merging import Source, merge
from massfed.records.reader import parse_record
from massfed.records.summarise import summarise
from tests.support.builders import record_text


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        ("95.0eV", [(95, 95)]),
        ("35 % (nominal)", [(35, 35)]),
        ("CE90", [(90, 90)]),
        ("-40", [(40, 40)]),
        ("3 kV", [(3000, 3000)]),
        ("35 eV FT-MS2", [(35, 35)]),
        ("6->10V", [(6, 10)]),
        ("Ramp 20%-70% (nominal)", [(20, 70)]),
        ("Ramp 22,9-34.3 eV", [(22.9, 34.3)]),
        ("35 +/- 15", [(20, 50)]),
        ("25,60,100% (stepped)", [(25, 25), (60, 60), (100, 100)]),
        ("-10, -20", [(10, 10), (20, 20)]),
        ("scaled 80 (m/z=200) to 110 (m/z=120)", [(80, 110)]),
        ("160-0.41mz or 15 (mz>350) nominal units", []),
        ("n.d.", []),
        (None, []),
    ],
)
def test_collision_energies(text, spans):
    assert collision_energies(text) == spans


@pytest.mark.parametrize(
    ("accuracy", "names"),
    [
        ("accurate", "Orbitrap|LTQ Orbitrap XL|maXis HD|Quadrupole time-of-flight|ESI-FTICR"),
        ("nominal", "LC-ESI-Ion Trap|QTRAP 6500|triple quadrupole|Orbitrap Fusion ITMS|EI-B"),
        (None, "LC-ESI|electron impact|"),
    ],
)
def test_mass_accuracy(accuracy, names):
    assert {mass_accuracy(name) for name in names.split("|")} == {accuracy}


def test_a_type_needs_both_a_source_and_an_analyser():
    assert massbank_instrument_type("maXis HD", "ESI") == "ESI-QTOF"
    assert massbank_instrument_type("maXis HD") is massbank_instrument_type("LC-ESI") is None
    assert is_ei("GC-EI-TOF") and is_ei("electron impact") and not is_ei("Leibniz ESI")


@pytest.mark.parametrize(
    ("line", "field", "value"),
    [
        ("AC$CHROMATOGRAPHY: KOVATS_RTI 993.4733", "retention_index", 993.4733),
        ("AC$CHROMATOGRAPHY: KOVATS_RTI NA", "retention_index", None),
        ("AC$CHROMATOGRAPHY: UOA_PREDICTED_RTI 300", "retention_index", None),
        ("AC$ION_MOBILITY: CCS 140,5 A2", "ccs", 140.5),
        ("AC$MASS_SPECTROMETRY: CCS -1", "ccs", None),
        ("AC$CHROMATOGRAPHY: RETENTION_TIME 941.58", "retention_time", None),
        (f"AC$CHROMATOGRAPHY: RETENTION_TIME {'9' * 400} s", "retention_time", None),
        ("COMMENT: SOURCE_ID N/A", "source_id", "N/A"),
    ],
)
def test_a_summary_has_what_is_stated(line, field, value):
    record = parse_record(record_text().replace("PK$SPLASH", f"{line}\nPK$SPLASH"))
    assert getattr(summarise(record, "Lab"), field) == value


@pytest.mark.parametrize(("source_id", "peaks"), [(None, 1), ("7", 2)])
def test_free_text_changes_no_merged_record_of_the_first_release(source_id, peaks):
    records = [
        parse_record(record_text(peaks=[(mz, 1)], instrument_type="Orbitrap", source_id=source_id))
        for mz in (105.0335, 105.0699)
    ]
    sources = [Source(summarise(each, "Lab"), each.mz, each.intensity) for each in records]
    assert len(merge("MSBNK-Lab-MERGED_1", sources, records[0].text).mz) == peaks
