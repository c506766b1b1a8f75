import pytest

from massfed.identification.record_facts import facts_of
from massfed.records.reader import parse_record
from massfed.records.summarise import summarise
from massfed.spectrum import SpectrumTable
from tests.support.builders import record_text

UNNAMED = {"instrument_type": None, "instrument": None}


@pytest.mark.parametrize(
    ("fields", "suits"),
    [
        ({"instrument_type": "Orbitrap"}, True),
        ({"instrument_type": "LC-MS", "instrument": "maXis HD", "ms_type": None}, True),
        (UNNAMED, True),
        (UNNAMED | {"ms_type": None}, True),
        (UNNAMED | {"ms_type": "MS"}, False),
        (UNNAMED | {"peaks": [(110.1, 40), (138.07, 100)]}, False),
        (UNNAMED | {"instrument": "Ion Trap"}, False),
        ({"instrument_type": "LC-ESI-IT", "instrument": "LTQ Orbitrap XL"}, False),
    ],
)
def test_which_references_are_accurate_ms2(fields, suits):
    record = parse_record(record_text(**fields))
    [facts] = facts_of([summarise(record, "Lab")], SpectrumTable.of([record.spectrum()]))
    assert (facts["is_ms2"] and facts["is_accurate"]) == suits
