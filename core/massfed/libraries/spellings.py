"""What real libraries mean by their spellings of structures, adducts, names and licences."""

import re
from functools import lru_cache

from massfed.chemistry.adduct import adduct_or_none, standard_spelling
from massfed.chemistry.inchikey import INCHIKEY, PREFIX, is_valid_inchikey
from massfed.errors import InputError
from massfed.records.vocabulary import accepted_instrument_type, standard_license
from massfed.spectrum import IonMode

_PLACEHOLDERS = frozenset(
    {"", "n/a", "na", "nan", "null", "none", "-", "?", "unknown", "no data", "not available"}
)
_KEY_OF_NO_ATOMS = "MOSFIJXAXDLOML"
"""The first block that converters compute from an empty structure."""
_ION_AT_THE_END = re.compile(r"\[?\d?(?:M|Cat)[+\]-]")
_ADDUCT_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"(?<![a-z])(?:cat|anion)(?![a-z])", "M"),
        (r"formate", "HCOO"),
        (r"acetate", "CH3COO"),
        (r"^\[?M-e\]?\+?$", "[M]+"),
        (r"^([^\[]+\])", r"[\1"),
        (r"(?<=[+-]2H)/2$", ""),
    )
]
_CONDITION = re.compile(rf"CE:? ?\d[\d.]* ?(?:e?V)?|MS\d?|\[\d?M\S*|{INCHIKEY.pattern}")
_NIST_INDEX = re.compile(r"\b(SemiStdNP|StdNP)=(\d+(?:\.\d+)?)", re.IGNORECASE)
_SIGNS = {"positive": "+", "negative": "-"}

_CC_ZERO = re.compile(r"\bcc ?(?:0|zero)\b|creative ?commons (?:org publicdomain )?zero")
_CC_BY = re.compile(r"\bcc ?by(?:nc|sa|nd)*\b|creative ?commons (?:org licenses by|attribution)\b")
_CC_TERMS = {
    "NC": re.compile(r"(?:\b|by)nc(?:sa|nd)?\b|non ?commercial"),
    "SA": re.compile(r"(?:\b|by|nc)sa\b|share ?alike"),
    "ND": re.compile(r"(?:\b|by|nc)nd\b|no ?deriv"),
}
_CC_WORDS = re.compile(
    r"https?|www|org|licen[cs]e[sd]?|under|the|an?|international|unported|generic|universal|public"
    r"|domain|publicdomain|dedication|deed|legalcode|en|version|v?\d+|creative|commons"
    r"|creativecommons|attribution|zero|cc0?|(?:cc)?(?:by)?(?:nc|sa|nd)*|non|no|(?:non)?commercial"
    r"|share|(?:share)?alike|(?:no)?deriv\w*|works"
)
_OTHER_OPEN = re.compile(
    r"(?:the )?(?:public domain|pddl|odbl|odc (?:by|odbl|pddl)|mit|apache|bsd(?: \d clause)?|l?gpl"
    r"|dl de (?:by|zero)|unlicense|open government licen[cs]e)(?: ?(?:licen[cs]e|version|v?\d+))*"
)


def stated_text(text: str | None) -> str:
    """A value without its quotes and padding. Empty for a placeholder such as `N/A`."""
    bare = (text or "").strip().strip("\"'").strip()
    return "" if bare.lower() in _PLACEHOLDERS else bare


def stated_inchi(text: str | None) -> str:
    """An InChI with exactly one prefix. Other text is returned as it is, a placeholder as empty.

    >>> stated_inchi('"1S/CH4/h1H4"')
    'InChI=1S/CH4/h1H4'
    """
    bare = stated_text(re.sub(r"(?i)^(?:inchi ?=\s*)+", "", stated_text(text)))
    if re.fullmatch(r"1S?/*", bare):
        return ""
    return f"InChI={bare}" if bare.startswith(("1S/", "1/")) else bare


def stated_inchikey(text: str | None) -> str:
    """An InChIKey, or nothing for a placeholder and for what is no key.

    >>> stated_inchikey("AAAAAAAAAAAAAA-AAAAAAAASA-N")
    ''
    """
    key = stated_text(text).upper().removeprefix(PREFIX.upper())
    is_hash = len(set(key[:14])) > 3 and not key.startswith(_KEY_OF_NO_ATOMS)
    return key if is_valid_inchikey(key) and is_hash else ""


@lru_cache(maxsize=1024)
def standard_adduct(text: str, ion_mode: IonMode | None = None) -> str | None:
    """An adduct in MassBank's spelling, or None if it cannot be read.

    NIST's `Cat` and `Anion` are the compound's own ion. `ion_mode` signs an adduct without a sign.

    >>> [standard_adduct(text) for text in ("M-H", "[Cat]+", "[M-H]1-", "M+FA-H")]
    ['[M-H]-', '[M]+', '[M-H]-', '[M+CH2O2-H]-']
    >>> [standard_adduct(text) for text in ("M+formate", "M-e", "M+2H]", "M+2H/2")]
    ['[M+HCOO]-', '[M]+', '[M+2H]2+', '[M+2H]2+']
    """
    text = stated_text(text)
    sign = "+" if "cat" in text.lower() else _SIGNS.get(ion_mode or "", "")
    for pattern, replacement in _ADDUCT_RESPELLINGS:
        text = pattern.sub(replacement, text)
    stages = text.split("/")
    for ending in ("", sign):
        try:
            return "/".join(standard_spelling(stage.strip() + ending) for stage in stages)
        except InputError:
            continue
    return None


def split_adduct(name: str, stated: str = "") -> tuple[str, str]:
    """A name without the adduct that GNPS puts at its end, and that adduct as written.

    The name stays whole if the entry states another adduct.

    >>> split_adduct("Caffeine M+H"), split_adduct("Aflatoxin M1")
    (('Caffeine', 'M+H'), ('Aflatoxin M1', ''))
    """
    rest, _, last = name.strip().rpartition(" ")
    if rest.strip() and _ION_AT_THE_END.match(last) and (found := standard_adduct(last)):
        other = standard_adduct(stated)
        if not other or adduct_or_none(other) == adduct_or_none(found):
            return rest.strip(), last
    return name, ""


def without_conditions(name: str) -> str:
    """A name without the energy, key and the like that MS-DIAL's libraries append after `; `."""
    first, *rest = name.split("; ")
    is_title = all(_CONDITION.fullmatch(each) or accepted_instrument_type(each) for each in rest)
    return first if is_title and first else name


def nonpolar_index(text: str) -> str:
    """Of NIST's retention indices by phase, the semi-standard non-polar one, else the standard.

    >>> nonpolar_index("StdNP=1160/10/100 SemiStdNP=1182/8/300"), nonpolar_index("Polar=1745/20/50")
    ('1182', '')
    """
    indices = {phase.lower(): index for phase, index in _NIST_INDEX.findall(text)}
    return str(indices.get("semistdnp") or indices.get("stdnp", ""))


@lru_cache(maxsize=256)
def licence_in(wording: str) -> str | None:
    """The licence that a wording or an address names, in MassBank's spelling.

    None for any other licence, and for a wording that adds terms of its own.

    >>> licence_in("License CC-BY-NC-SA 4.0 International")
    'CC BY-NC-SA'
    >>> licence_in("https://creativecommons.org/publicdomain/zero/1.0/")
    'CC0'
    """
    if known := standard_license(wording):
        return known
    words = _words(wording)
    if not all(map(_CC_WORDS.fullmatch, words.split())):
        return None
    if not _CC_BY.search(words):
        return "CC0" if _CC_ZERO.search(words) else None
    return "-".join(["CC BY", *(term for term, mark in _CC_TERMS.items() if mark.search(words))])


def allows_sharing(wording: str | None) -> bool:
    """Whether a wording is a known open licence. `Proprietary`, and anything unknown, is not.

    >>> allows_sharing("CC-BY 4.0"), allows_sharing("All rights reserved")
    (True, False)
    """
    parts = (wording or "").split(" AND ")
    return all(licence_in(part) or _OTHER_OPEN.fullmatch(_words(part)) for part in parts)


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text[:500].lower()))
