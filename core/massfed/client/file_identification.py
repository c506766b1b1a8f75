"""Identifying the spectra of one file, which share an instrument."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from msgspec.structs import replace

from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.client.searcher import Searcher
from massfed.identification.resolution import SAMPLE_SPECTRA, file_looks_nominal
from massfed.spectrum import Spectrum

TAKEN_FOR_LOW = (
    "The file's peaks fit records only at nominal mass, so all its spectra are taken for low "
    "resolution. Set the resolution to high if they are not."
)


def identify_file(
    searcher: Searcher,
    settings: IdentifySettings,
    spectra: Iterable[Spectrum],
    on_low: Callable[[str], None] = lambda _: None,
) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
    """Identify each spectrum, and all at low resolution if the first ones call for that."""
    rest = iter(spectra)
    if settings.resolution == "auto":
        first = list(searcher.identify_batch(list(islice(rest, SAMPLE_SPECTRA)), settings))
        if file_looks_nominal(answer for _, answer in first):
            on_low(TAKEN_FOR_LOW)
            settings = replace(settings, resolution="low")
            rest = chain((spectrum for spectrum, _ in first), rest)
        else:
            yield from first
    yield from searcher.identify_batch(rest, settings)
