"""Telling a feature table, with a row for each compound, from the peak list of one spectrum."""

import re

from massfed.errors import InputError
from massfed.numbers import parse_number

# Column names without their punctuation, any set of which shows the program.
_PROGRAMS = (
    ("an MS-DIAL", {"alignmentid"}),
    ("an MS-DIAL", {"averagertmin", "averagemz"}),
    ("an MS-DIAL", {"peakid", "rtmin", "modelmasses"}),
    ("an MZmine", {"rowmz"}),
    ("an MZmine", {"mz", "mzrangemin"}),
    ("an xcms", {"mzmed"}),
    ("an xcms", {"mz", "mzmin", "rtmin"}),
)
_MZ = re.compile(r"(average|mean|precursor|measured)?(mz|mass)(meas|da)?")
_TIME = re.compile(
    r"(average|mean|apex)?(rt|rettime|retentiontime)(in)?(min|minutes|s|sec|seconds)?"
)
_ADVICE = "give the MGF or MSP file that was exported with it"
_MAX_HEADING_LENGTH = 2**16
_ONE_PEAK_SPREAD = 0.02
"""How far the apexes of one compound's ions may differ, as a share of their time."""


def check_not_feature_heading(text: str, line: int, names_intensity: bool) -> None:
    """Raise InputError if a row is the heading of a feature table.

    Any table with m/z and retention time but no one intensity is such a table too.
    """
    text = text[:_MAX_HEADING_LENGTH].lower()
    cells = re.split(r"[\t;,|]", text) if re.search(r"[\t;,|]", text) else text.split()
    if any(re.fullmatch(r'[\s"]*+[\d.]++[\s"]*+', cell) for cell in cells[:3]):
        return
    names = {re.sub(r"[\W_]", "", cell) for cell in cells}
    for program, columns in _PROGRAMS:
        if columns <= names:
            raise _refusal(line, program)
    if any(name.startswith("datafile") for name in names) and {"id", "mz", "rt"} <= names:
        raise _refusal(line, "an MZmine")
    has_both = any(map(_MZ.fullmatch, names)) and any(map(is_time_column, names))
    if has_both and not names_intensity and not re.search(r"(?<![^\s,;])\d+[.,]\d", text[:40]):
        raise InputError(
            "cannot tell the columns: with m/z and retention time but no intensity, this looks "
            f"like a feature table; {_ADVICE}, or name two columns 'mz' and 'intensity'",
            line=line,
        )


def check_one_time(cells: list[str], line: int) -> None:
    """Raise InputError if the retention times of a spectrum's rows cannot be one compound's."""
    times = [time for time in map(parse_number, cells) if time is not None]
    if times and max(times) - min(times) > _ONE_PEAK_SPREAD * abs(max(times)):
        raise _refusal(line)


def is_time_column(name: str) -> bool:
    """Whether a column's name, in lower case and without punctuation, means retention time."""
    return bool(_TIME.fullmatch(name))


def _refusal(line: int, program: str = "a") -> InputError:
    return InputError(
        f"this is {program} feature table, whose rows are compounds at their own retention times "
        f"and not the peaks of one spectrum; {_ADVICE}",
        line=line,
    )
