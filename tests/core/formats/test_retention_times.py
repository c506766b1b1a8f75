import io

import pytest

from massfed.errors import InputError
from massfed.formats import retention_times
from massfed.formats.reading import SpectrumFile


def library(*times, label="RETENTIONTIME", **options):
    text = "".join(f"Name: A\n{label}: {time}\nNum Peaks: 1\n40 1\n\n" for time in times)
    return SpectrumFile(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    ("times", "options", "seconds", "note"),
    [
        ([2, 30], {}, [120, 1800], None),
        ([45, 90], {}, [2700, 5400], "read as minutes, though their median is 67.5"),
        ([2, 600, "3 min"], {}, [2, 600, 180], "read as seconds, since 600 minutes"),
        ([2] * 10 + [999], {}, [120] * 10 + [59940], "Line 51: a retention time of 999 minutes"),
        ([2, 600], {"time_unit": "minutes"}, [120, 36000], None),
        ([2, "3 min", -1], {"time_unit": "seconds"}, [2, 180, None], None),
        ([2], {"label": "RETENTION_TIME"}, [None], "has no unit, so it is not used; --time-unit"),
        ([2], {"label": "RETENTION_TIME", "time_unit": "minutes"}, [120], None),
        (["early"], {}, [None], "the retention time 'early' was not understood"),
    ],
)
def test_a_file_has_one_unit(times, options, seconds, note):
    file = library(*times, **options)
    assert [spectrum.retention_time for spectrum in file] == seconds
    assert [note in each for each in file.notes] == [True] * bool(note)


def test_the_unit_never_changes_after_the_first_entries(monkeypatch):
    monkeypatch.setattr(retention_times, "_SAMPLE_SPECTRA", 2)
    file = library(1, 2, 300, 400)
    assert [spectrum.retention_time for spectrum in file] == [60, 120, 18000, 24000]
    assert "--time-unit seconds (and 1 more like it)" in file.notes[0]


def test_entries_above_a_fault_still_arrive():
    spectra = iter(library(1, 2, "3\n4x 1"))
    assert [next(spectra).retention_time for _ in range(2)] == [60, 120]
    with pytest.raises(InputError, match="line 13"):
        next(spectra)
