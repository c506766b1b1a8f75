"""What an instrument's name says of it, as a MassBank type or as the free text of a library."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal

from massfed.records.vocabulary import IONIZATIONS, standard_instrument_type

MassAccuracy = Literal["accurate", "nominal"]

_MAX_LENGTH = 200

# Words and product names, with the analysers that they stand for. The first match counts, so
# hybrids come before their parts. Patterns match whole words of the text in lower case.
_ANALYSERS = [
    (analysers, re.compile(rf"\b(?:{names})\b"))
    for analysers, names in (
        ("IT", r"itms"),
        ("TOFTOF", r"tof ?tof"),
        ("ITTOF", r"(?:it|ion ?trap) ?tof"),
        ("QTOF", r"(?:q|qq|triple|zeno|tims|microtof q) ?tof\w*|micro?tof q\w*|qstar|x500[rb]"),
        ("QTOF", r"quadrupole (?:tof|time of flight)|maxis\w*|synapt\w*|xevo g\d\w*|vion"),
        ("QTOF", r"(?<!electron )impact (?:hd|ii)|bruker (?:impact|compact)|agilent 65\d\d\w?"),
        ("TOF", r"\w*tof(?:ms)?|time of flight|lct"),
        ("QFT", r"q ?ft|q ?exactive\w*|qe(?: ?hfx?| ?plus)?|exploris\w*|q(?:uadrupole)? orbitrap"),
        ("ITFT", r"it ?ft|(?:ltq|ion ?trap) (?:xl |velos )?(?:orbitrap|ft\w*)"),
        ("ITFT", r"orbitrap (?:xl|velos|elite|discovery)"),
        ("FT", r"orbi(?:trap\w*)?|exactive|astral|lumos|tribrid|i[dq] x|solarix|scimax"),
        ("FT", r"ft(?: ?icr)?(?:ms)?|fourier transform"),
        ("QIT", r"q ?trap\w*|q ?it|qq?lit"),
        ("IT", r"ion ?trap|(?:linear|3d) trap|l?it|ltq\w*|lcq\w*|amazon|esquire\w*|hct\w*"),
        ("QQ", r"qqq?|triple ?quad\w*|tsq\w*|tq[ds]?|quattro\w*|api ?[2-5]\d00|agilent 64\d\d\w?"),
        ("Q", r"q|quad(?:rupole)?|zq|qda|msd"),
    )
]
_HIGH_RESOLUTION = re.compile(r"\b(?:hr(?:ms|am)|high res(?:olution)?)\b")
_LOW_RESOLUTION = re.compile(r"\b(?:lrms|(?:low|unit) res(?:olution)?)\b")
_SOURCE_NAMES = {
    "ESI": r"[hn]esi|nanoesi|(?:electro|nano) ?spray",
    "EI": r"electron (?:impact|ioni[sz]ation)",
}
_SOURCES = {
    source: re.compile(rf"\b(?:{_SOURCE_NAMES.get(source, source.lower())}|{source.lower()})\b")
    for source in IONIZATIONS
}
_TYPE_WORD = re.compile(rf"CE|GC|LC|{'|'.join(IONIZATIONS)}|(?:B|E|FT|IT|Q|TOF)+")
_SEPARATION = re.compile(r"\b(?:u?h?p?(lc)|(gc)|(ce))(?:ms)?\b")


@lru_cache(maxsize=1024)
def mass_accuracy(instrument: str | None) -> MassAccuracy | None:
    """Whether an instrument measures accurate or nominal mass. None if its name does not say.

    >>> [mass_accuracy(name) for name in ("LC-ESI-QFT", "maXis HD", "ion trap", "LC-ESI")]
    ['accurate', 'accurate', 'nominal', None]
    """
    words = _words(instrument)
    if standard := standard_instrument_type(instrument or ""):
        analysers: str | None = standard
    elif _LOW_RESOLUTION.search(words):
        return "nominal"
    else:
        analysers = _analysers(words)
    if analysers is None:
        return "accurate" if _HIGH_RESOLUTION.search(words) else None
    return "accurate" if analysers.endswith(("TOF", "FT")) else "nominal"


def measures_accurate_mass(instrument: str | None) -> bool:
    """Whether the last analyser is known to be a time of flight or Fourier transform one."""
    return mass_accuracy(instrument) == "accurate"


@lru_cache(maxsize=1024)
def ionization(*texts: str | None) -> str | None:
    """The ion source that the texts name, in MassBank's spelling. None unless they name one."""
    words = _words(*texts)
    named = [source for source, pattern in _SOURCES.items() if pattern.search(words)]
    return named[0] if len(named) == 1 else None


def is_ei(*texts: str | None) -> bool:
    """Whether an instrument's name, type or ion source says electron ionisation."""
    return ionization(*texts) == "EI"


def analysers(*texts: str | None) -> str | None:
    """The analysers that the first of the texts to name any stands for, such as `QTOF`."""
    return next(filter(None, (_analysers(_words(text)) for text in texts)), None)


def massbank_instrument_type(instrument: str | None, *others: str | None) -> str | None:
    """The MassBank type that an instrument's name spells, with its ion source or other names.

    None unless both an ion source and an analyser are stated: neither is ever assumed.

    >>> massbank_instrument_type("Q Exactive Plus", "LC-ESI"), massbank_instrument_type("Orbitrap")
    ('LC-ESI-QFT', None)
    """
    texts = (instrument, *others)
    if standard := next(filter(None, (standard_instrument_type(t or "") for t in texts)), None):
        return standard
    source = ionization(*texts)
    letters = analysers(*texts)
    if not (source and letters):
        return None
    separation = _SEPARATION.search(_words(*texts))
    inlet = "".join(separation.groups("")).upper() if separation else None
    return "-".join(filter(None, (inlet, source, letters)))


def is_type_word(text: str) -> bool:
    """Whether a text is one word of a MassBank type: a separation, ion source or analysers."""
    return bool(_TYPE_WORD.fullmatch(text.upper()))


def instrument_type_test(wanted: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a type is among those wanted, or has a word that is, in any letter case.

    >>> list(map(instrument_type_test(["ei", "TOF"]), ["GC-EI-QQ", "ESI-TOF", "LC-ESI-QTOF"]))
    [True, True, False]
    """
    whole = {each.casefold() for each in wanted}
    words = set(filter(is_type_word, whole))

    def test(instrument_type: str) -> bool:
        if instrument_type.casefold() in whole:
            return True
        return bool(words) and not words.isdisjoint(
            _words(instrument_type, ionization(instrument_type)).split()
        )

    return test


def _words(*texts: str | None) -> str:
    """The texts' words in lower case, with single blanks between them."""
    joined = " ".join(text[:_MAX_LENGTH] for text in texts if text)
    return " ".join(re.findall(r"[a-z0-9]+", joined.lower()))


def _analysers(words: str) -> str | None:
    return next((analysers for analysers, pattern in _ANALYSERS if pattern.search(words)), None)
