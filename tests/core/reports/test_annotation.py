from functools import partial

import pytest

from massfed.reports.annotation import annotate
from tests.support.answers import hit, identified, searched

ei = partial(hit, precursor_mz=None)

CASES = {
    "a good match": (searched(hit(), hit("A", 0.94), hit("B", 0.8)), 2, "A"),
    "a close rival": (searched(hit(), hit("B", 0.93)), 3, "AB"),
    "a low score": (searched(hit(score=0.69)), 4, ""),
    "too few peaks": (searched(hit(matched_peaks=2)), 4, ""),
    "no hit": (searched(), 4, ""),
    "another precursor": (searched(hit(precursor_mz=209.1)), 4, ""),
    "an analogue above the match": (searched(hit(precursor_mz=209.1), hit("B", 0.8)), 2, "B"),
    "a wide window": (searched(hit(precursor_mz=209.1), precursor_tolerance=100), 4, ""),
    "a rounded precursor": (searched(hit(precursor_mz=195.0)), 2, "A"),
    "accurate precursors apart": (searched(hit(precursor_mz=195.1228)), 3, "A"),
    "no precursor to check": (searched(hit(precursor_mz=None)), 3, "A"),
    "a certain candidate": (identified((hit(), 1.0)), 2, "A"),
    "a likely candidate": (identified((hit(), 0.6)), 3, "A"),
    "an unlikely candidate": (identified((hit(), 0.3)), 4, ""),
    "probable without a match": (identified((hit(score=0.0), 0.9)), 4, ""),
    "probable on one peak": (identified((hit(matched_peaks=1), 0.9)), 3, "A"),
    "isomers": (identified((hit(), 0.45), (hit("B"), 0.44), alike=[hit("B")]), 3, "AB"),
    "no probability": (identified((hit(), None)), 2, "A"),
    "EI": (searched(ei(), ei("B", 0.84), precursor_mz=None), 2, "A"),
    "EI with a relative": (searched(ei(), ei("B", 0.86), precursor_mz=None), 3, "AB"),
    "EI, fairly close": (searched(ei(score=0.89), precursor_mz=None), 3, "A"),
    "EI, not close": (searched(ei(score=0.79), precursor_mz=None), 4, ""),
}


@pytest.mark.parametrize("case", CASES)
def test_a_match_earns_no_more_than_it_shows(case):
    answer, level, compounds = CASES[case]
    annotation = annotate(answer)
    assert annotation.reliability == level
    assert "".join(match.hit.name[-1] for match in annotation.compounds) == compounds
