"""One unit for all the retention times of a file that state none."""

from collections.abc import Iterator
from itertools import chain
from statistics import median

from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed.formats.read_log import ReadLog
from massfed.numbers import format_number, parse_number
from massfed.spectrum import Spectrum

LONGEST_RUN_MINUTES = 180
LATEST_USUAL_MINUTES = 30

_SAMPLE_SPECTRA = 1_000
_SAMPLE_BYTES = 2**24
_OPTION = "--time-unit"


def with_one_time_unit(
    spectra: Iterator[Spectrum], unit: TimeUnit | None, log: ReadLog
) -> Iterator[Spectrum]:
    """The spectra, with each time that has no unit read in `unit`, or else as the file suggests.

    Readers leave such a time in the metadata. Where the format counts in minutes by custom, they
    also set `retention_time`, and the first entries decide whether this file keeps the custom.
    """
    for spectrum in spectra:
        if unit is None and _is_by_custom(spectrum):
            sample, rest = _sample(spectrum, spectra)
            yield from _by_custom(chain(sample, rest), _likely_unit(sample, log), log)
            return
        yield _in_unit(spectrum, unit, log)


def _by_custom(spectra: Iterator[Spectrum], unit: TimeUnit, log: ReadLog) -> Iterator[Spectrum]:
    for spectrum in spectra:
        by_custom = _is_by_custom(spectrum)
        if by_custom and unit == "minutes" and (time := _time(spectrum) or 0) > LONGEST_RUN_MINUTES:
            text = (
                f"a retention time of {format_number(time)} minutes is implausible; if the file "
                f"counts in seconds, give {_OPTION} seconds"
            )
            log.note(text, spectrum.line, "implausible time")
        yield _in_unit(spectrum, unit if by_custom else None, log)


def _in_unit(spectrum: Spectrum, unit: TimeUnit | None, log: ReadLog) -> Spectrum:
    if (time := _time(spectrum)) is None:
        return spectrum
    if unit:
        spectrum.retention_time = round(time * 60, 9) if unit == "minutes" else time
        del spectrum.metadata["retention_time"]
    else:
        text = f"the retention time {format_number(time)} has no unit, so it is not used"
        log.note(f"{text}; {_OPTION} gives one", spectrum.line, "time without unit")
    return spectrum


def _likely_unit(sample: list[Spectrum], log: ReadLog) -> TimeUnit:
    """Seconds if over a tenth of the times are too long for minutes. A few may be slips."""
    times = [_time(spectrum) or 0 for spectrum in sample if _is_by_custom(spectrum)]
    if sum(time > LONGEST_RUN_MINUTES for time in times) * 10 <= len(times):
        if (typical := median(times)) > LATEST_USUAL_MINUTES:
            log.note(
                f"retention times have no unit and were read as minutes, though their median is "
                f"{format_number(typical)}; {_OPTION} seconds overrules that"
            )
        return "minutes"
    log.note(
        f"retention times have no unit and were read as seconds, since {format_number(max(times))} "
        f"minutes is implausible; {_OPTION} minutes overrules that"
    )
    return "seconds"


def _sample(
    first: Spectrum, spectra: Iterator[Spectrum]
) -> tuple[list[Spectrum], Iterator[Spectrum]]:
    """The first spectra and the rest. An error among the first waits for its turn."""
    sample, size = [first], 0
    try:
        for spectrum in spectra:
            sample.append(spectrum)
            size += 2 * spectrum.mz.nbytes + sum(map(len, spectrum.metadata.values()))
            if len(sample) >= _SAMPLE_SPECTRA or size >= _SAMPLE_BYTES:
                break
    except InputError as error:
        return sample, _raising(error)
    return sample, spectra


def _raising(error: InputError) -> Iterator[Spectrum]:
    yield from ()
    raise error


def _time(spectrum: Spectrum) -> float | None:
    """The retention time that was stated as a bare number."""
    time = parse_number(spectrum.metadata.get("retention_time", ""))
    return time if time is not None and 0 <= time < 1e9 else None


def _is_by_custom(spectrum: Spectrum) -> bool:
    return spectrum.retention_time is not None and _time(spectrum) is not None
