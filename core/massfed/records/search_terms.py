"""Names and links as searches compare them. Index and query must spell them alike."""

import re
import unicodedata

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_SPELT_OUT = {ord("α") + offset: name for offset, name in enumerate(_GREEK_NAMES.split())}
_SPELT_OUT |= str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
# German keyboards have no β, so a ß that ends no word stands for it.
_SHARP_S_FOR_BETA = re.compile(r"(?<![^\W\d])ß")
# Modifier letters, such as the prime in 2ʹ-deoxy, count as letters for Unicode.
_NOT_SPELLING = re.compile(r"[\W_\u02b9-\u02ff]+")
_LINK_BREAK = re.compile(r"[\s:=]+")
_CHEMONT = re.compile(r"^chemont:?\s+(?:chemontid:\d+\s*;?)?(.*)", re.IGNORECASE | re.MULTILINE)
_IDENTIFIER = re.compile(r"(?:([^\s,;:]+): ?)?([^\s,;:]+)")


def fold(text: str) -> str:
    """Normalise a name to letters and digits, without case or accents, and with Greek spelt out.

    >>> fold("β-Carotène") == fold("beta carotene")
    True
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _SHARP_S_FOR_BETA.sub("β", text))
        text = text.casefold().translate(_SPELT_OUT)
    return _NOT_SPELLING.sub("", text.lower())


def link_terms(link: str) -> list[str]:
    """The spellings of a `CH$LINK` value. A query matches the last words of any of them.

    >>> link_terms("PUBCHEM CID:2519")
    ['pubchem cid 2519', 'pubchem 2519']
    """
    database, *identifiers = link.lower().split(None, 1) or [""]
    database = database.rstrip(":")
    terms = []
    for prefix, identifier in _IDENTIFIER.findall("".join(identifiers)):
        if prefix:
            terms.append(f"{database} {prefix} {identifier}")
        if database == "inchikey" or not identifier.isalpha():
            terms.append(f"{database} {identifier}")
    return terms


def link_words(query: str) -> str:
    """A query for a link, spelt as `link_terms` are."""
    return _LINK_BREAK.sub(" ", re.sub("[‐-―−]", "-", query.lower())).strip()


def compound_classes(stated: str) -> list[str]:
    """The classes that one `CH$COMPOUND_CLASS` lists."""
    classes = (part.strip() for part in stated.split(";"))
    return list(dict.fromkeys(part for part in classes if fold(part) not in ("", "na")))


def ontology_path(links: str) -> str:
    """The ChemOnt classes in a record's links, one a line, from the widest to the narrowest.

    >>> ontology_path("CAS 1-1-1\\nChemOnt CHEMONTID:0000023; Organic compounds; Benzenoids")
    'Organic compounds; Benzenoids'
    """
    found = _CHEMONT.search(links)
    return "; ".join(compound_classes(found[1])) if found else ""
