import io

import pytest

from massfed.compounds.measurements import Measurement
from massfed.compounds.naming import ion_label
from massfed.compounds.overview import describe_compound
from massfed.compounds.transitions import write_transitions
from massfed.records.reader import parse_record
from massfed.records.summarise import summarise
from massfed.records.summary import RecordSummary
from tests.support.builders import record_text


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ({"instrument_type": "GC-EI-TOF"}, "EI"),
        ({"instrument_type": "GC-MS", "instrument": "Agilent 5975, EI"}, "EI"),
        ({"instrument_type": "GC-EI-QQ", "ms_type": "MS2", "precursor_mz": 194.1}, "m/z 194"),
        ({}, "Unstated"),
    ],
)
def test_a_record_is_labelled_ei_wherever_it_says_so(fields, label):
    assert ion_label(RecordSummary(accession="A1", library="Lab", **fields)) == label


def test_transitions_of_unnamed_stereoisomers_go_by_their_key():
    record, key = parse_record(record_text()), "RYYVLZVUVIJVGH"
    family = [summarise(record, "Lab") for _ in range(2)]
    for summary, layers in zip(family, ("UHFFFAOYSA", "FIBGUPNXSA"), strict=True):
        summary.name, summary.inchikey = None, f"{key}-{layers}-N"
    out = io.StringIO()
    write_transitions(out, describe_compound(key, family, [Measurement.of(family[0], record)]))
    assert out.getvalue().splitlines()[1].startswith(f"{key} and stereoisomers\t")


def test_a_key_that_is_not_standard_is_no_stereoisomer():
    record, key = parse_record(record_text()), "RYYVLZVUVIJVGH"
    family = [summarise(record, "Lab") for _ in range(3)]
    for summary, layers in zip(family, ("UHFFFAOYNA", "UHFFFAOYSA", "UHFFFAOYSA"), strict=True):
        summary.inchikey = f"{key}-{layers}-N"
    (only,) = describe_compound(key, family, [Measurement.of(family[0], record)]).stereoisomers
    assert (only.inchikey, only.spectra) == (f"{key}-UHFFFAOYSA-N", 3)
