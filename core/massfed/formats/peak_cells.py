"""The peaks of a text file, kept as written until the table is whole."""

from massfed.errors import InputError
from massfed.numbers import parse_peak_columns
from massfed.spectrum import Floats
from massfed.text import shorten

MAX_TEXT_PEAKS = 1_000_000


class PeakCells:
    """Only a whole table shows whether its commas mark decimals or thousands."""

    def __init__(self) -> None:
        self._mz: list[str] = []
        self._intensity: list[str] = []
        self._lines: list[int] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, mz: str, intensity: str, line: int) -> None:
        self._mz.append(mz)
        self._intensity.append(intensity)
        self._lines.append(line)
        if len(self._lines) > MAX_TEXT_PEAKS:
            raise too_many_peaks(line)

    def parse(self) -> tuple[Floats, Floats]:
        return parse_peak_columns(self._mz, self._intensity, self._lines, None)


def too_many_peaks(line: int) -> InputError:
    return InputError(f"a spectrum has more than the limit of {MAX_TEXT_PEAKS:,} peaks", line=line)


def not_a_peak(text: str, line: int) -> InputError:
    cause = f"expected an m/z and an intensity but found '{shorten(text.strip())}'"
    return InputError(cause, line=line)
