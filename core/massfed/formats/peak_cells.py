"""The peaks of a text file, kept as written until the table is whole."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from massfed.errors import InputError
from massfed.numbers import parse_peak_columns
from massfed.spectrum import Floats
from massfed.text import shorten

MAX_TEXT_PEAKS = 1_000_000

_MAX_PEAK_LENGTH = 400
_PLAIN_PEAK = re.compile(r"[0-9][0-9.]{0,39}+(?<!\.)[ \t][0-9][0-9.eE+-]{0,39}+(?<=[0-9]) ?")
_NO_VALUE = r"#(?:N/?[AV]|DIV/0!|[A-Z]+[!?])|n/?a|nan|inf|null|none|[?-]*"
_MISTYPED_PEAK = re.compile(
    rf"""["']?(?:{_NO_VALUE}|\d[\w.,]*|[^\s#:=;,]*\d[.,]\w*|(?:\w+ |\w)\d+\.\d+)["']?"""
    r"""[\s,;]+["']?\d[\d.,]*["']?(?:[\s,;].*)?""",
    re.IGNORECASE,
)


class Lines:
    """Numbered lines, of which a reader may take many at once, as most of a file is plain peaks."""

    def __init__(self, lines: Iterable[tuple[int, str]]) -> None:
        self._lines = iter(lines)
        self._held: list[tuple[int, str]] = []

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for line in self._lines:
            yield line
            while self._held:
                yield self._held.pop()

    def take_while(self, test: Callable[[str], object], most: int) -> list[tuple[int, str]]:
        """Take up to `most` of the next lines that pass a test. One that fails is iterated next."""
        run = []
        for line in islice(self._lines, max(most, 0)):
            if not test(line[1]):
                self._held.append(line)
                break
            run.append(line)
        return run


class PeakCells:
    """The m/z and intensity cells of one spectrum, kept as text until `parse` is called.

    Only a whole table shows whether its commas mark decimals or thousands.
    """

    def __init__(self) -> None:
        self._mz: list[str] = []
        self._intensity: list[str] = []
        self._lines: list[int] = []

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def last_line(self) -> int:
        return self._lines[-1] if self._lines else 0

    def add(self, mz: str, intensity: str, line: int) -> None:
        if len(mz) + len(intensity) > _MAX_PEAK_LENGTH:
            raise not_a_peak(f"{mz} {intensity}", line)
        self._mz.append(mz)
        self._intensity.append(intensity)
        self._lines.append(line)
        if len(self._lines) > MAX_TEXT_PEAKS:
            raise too_many_peaks(line)

    def add_plain(self, lines: Lines) -> None:
        """Add the peaks of as many of the next lines as hold two plain numbers and nothing else."""
        if run := lines.take_while(_PLAIN_PEAK.fullmatch, MAX_TEXT_PEAKS - len(self._lines)):
            numbers, texts = zip(*run, strict=True)
            cells = " ".join(texts).split()
            self._mz += cells[::2]
            self._intensity += cells[1::2]
            self._lines += numbers

    def parse(self) -> tuple[Floats, Floats]:
        return parse_peak_columns(self._mz, self._intensity, self._lines, None)


def is_mistyped_peak(text: str) -> bool:
    """Whether a line above the peaks is no title, but a first peak with a faulty m/z."""
    return len(text) < _MAX_PEAK_LENGTH and bool(_MISTYPED_PEAK.fullmatch(text))


def check_third_cell(cells: list[str], line: int) -> None:
    """Refuse `138.07 12 345`, whose intensity may be 12 or 12345."""
    if re.fullmatch(r"[1-9]\d{0,2} \d{3}([.,]\d+)?", " ".join(cells[1:3])):
        raise InputError(
            f"'{cells[1]} {cells[2]}' could be one intensity or two columns; "
            "save the file without thousands separators, or with tabs between its columns",
            line=line,
        )


def too_many_peaks(line: int | None = None) -> InputError:
    return InputError(f"a spectrum has more than the limit of {MAX_TEXT_PEAKS:,} peaks", line=line)


def not_a_peak(text: str, line: int) -> InputError:
    cause = f"expected an m/z and an intensity but found '{shorten(text.strip())}'"
    return InputError(cause, line=line)
