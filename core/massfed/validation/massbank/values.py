"""The lengths, numbers, adducts and subtags that MassBank takes, and how to write the others."""

import re
from decimal import Decimal
from functools import cache

from massfed.chemistry.adduct import MAX_ADDUCT_LENGTH, Adduct, adduct_stages, standard_spelling
from massfed.chemistry.formula import formula_or_none

MAX_LENGTHS = {"RECORD_TITLE": 600, "COMMENT": 600, "PUBLICATION": 2048, "CH$SMILES": 1200}

_ION_TYPES = """
    [M]+ [M]+* [M]++ [M+H]+ [M+2H]++ [2M+H]+ [M+Na]+ [M+Na]+* [2M+Na]+ [M+2Na-H]+ [M-H+Na]+
    [M-H+Na]+* [M+K]+ [M+Li]+* [M-H+Li]+* [M+NH4]+ [M+NH3+H]+ [M+CH3]+ [M+15]+ [M-H]+ [M-OH]+
    [M+H-H2O]+ [M-H2O+H]+ [M-2H2O+H]+ [M+H-C6H10O4]+ [M+H-C6H10O5]+ [M+H-C12H20O9]+
    [M+H]+,[M-H2O+H]+ [M-3]+,[M-H2O+H]+ [M-H2O+H]+,[M-2H2O+H]+ [M-2H2O+H]+,[M-H2O+H]+
    [M]- [M-H]- [M-2H]- [M-2H]-- [2M-H]- [M+HCOO]- [M+CH3COO]- [M+CH3COOH-H]- [M+K-2H]-
    [M-H+OH]- [M-2H+H2O]- [M-CH3]- [M-C2H3O]- [M-C3H7O2]- [M-H-CO2]- [M-H-CO2-2HF]-
    [M-H-C6H10O5]- [2M-H-CO2]- [2M-H-C6H10O5]- [M-H]-/[M-Ser]- [M+CH3COO]-/[M-CH3]-
"""
ION_TYPES = tuple(_ION_TYPES.split())
"""All that `ION_TYPE` may say."""

_ADDUCT = re.compile(r"\[\d*M((?:[+-]\d*[A-Z][A-Za-z\d]*)*)\](?:[+-]+|(?!1[+-])\d+[+-])\*?", re.A)
# The exponent is bounded, as a number is also written out in full.
_NUMBER = re.compile(r"\d{1,400}(?:\.\d{1,400})?(?:[eE][+-]?\d{1,3})?", re.ASCII)


def length(text: str) -> int:
    """A text's length as MassBank counts it, in UTF-16 units."""
    return len(text.encode("utf-16-le", "replace")) // 2


def split_comment(comment: str) -> list[str]:
    """A comment as one or more that MassBank takes, broken at blanks where there are any."""
    limit, parts, start = MAX_LENGTHS["COMMENT"], [], 0
    while start < len(comment):
        window = comment[start : start + limit]
        while (excess := length(window) - limit) > 0:
            window = window[: -(excess + 1) // 2]
        if start + len(window) < len(comment) and (blank := window.rfind(" ")) > limit // 2:
            window = window[:blank]
        parts.append(window.strip())
        start += len(window)
    return list(filter(None, parts))


def shortened_title(parts: list[str]) -> str | None:
    """The title of these parts, less any after the third that make it too long.

    None if name, instrument type and MS type alone are too long.
    """
    title = "; ".join(parts[:3])
    for part in parts[3:]:
        if part.strip() and length(longer := f"{title}; {part}") <= MAX_LENGTHS["RECORD_TITLE"]:
            title = longer
    return title if length(title) <= MAX_LENGTHS["RECORD_TITLE"] else None


def accepted_number(text: str, is_intensity: bool = False) -> str | None:
    """The same number, as MassBank writes it after reading it. None if the text is no number.

    MassBank refuses a record that it does not write back letter for letter.

    >>> [accepted_number(text) for text in ("0.0000001", "1.50e2", "072.50", "1e5")]
    ['1E-7', '150', '72.50', '1E+5']
    """
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text)
    usual, plain = str(number), f"{number:f}"
    return plain if is_intensity and len(plain) < len(usual) else usual


def is_precursor_type(text: str) -> bool:
    """Whether MassBank takes it as `PRECURSOR_TYPE`: one adduct, or one for each MSn stage."""
    if len(text) > MAX_ADDUCT_LENGTH:
        return False
    stages = [_ADDUCT.fullmatch(stage) for stage in text.split("/")]
    groups = (g for stage in stages if stage for g in re.split(r"[+-]\d*", stage[1])[1:])
    return all(stages) and all(group in ("ACN", "FA") or _is_formula(group) for group in groups)


def accepted_precursor_type(text: str) -> str | None:
    """The same ion as MassBank takes it in `PRECURSOR_TYPE`. None if it cannot be written there.

    >>> accepted_precursor_type("[M+TFA-H]1-"), accepted_precursor_type("[M+H]+,[M+Na]+")
    ('[M+C2HF3O2-H]-', None)
    """
    if is_precursor_type(text):
        return text
    stages = adduct_stages(text)
    if not stages or any(len(alternatives) > 1 for alternatives in stages):
        return None
    spellings = (
        "/".join(map(standard_spelling, text.split("/"))),
        "/".join(_by_net_change(adduct) for (adduct,) in stages),
    )
    return next(filter(is_precursor_type, spellings), None)


def accepted_ion_type(text: str) -> str | None:
    """The same ion as MassBank's list for `ION_TYPE` spells it. None if it is not on the list.

    >>> accepted_ion_type("[M+2H]2+"), accepted_ion_type("[M+Cl]-")
    ('[M+2H]++', None)
    """
    return text if text in ION_TYPES else _listed_ions().get(adduct_stages(text))


@cache
def _listed_ions() -> dict[tuple[tuple[Adduct, ...], ...], str]:
    """The first spelling on the list of each ion."""
    return {stages: text for text in reversed(ION_TYPES) if (stages := adduct_stages(text))}


def _is_formula(group: str) -> bool:
    """Whether a group of an adduct is made of elements' symbols, which D and T are not."""
    formula = formula_or_none(group)
    return formula is not None and formula == formula.unlabelled()


def _by_net_change(adduct: Adduct) -> str:
    """An adduct written as all that is gained, then all that is lost."""
    gained, lost = (
        "".join(f"{atom}{abs(n) if abs(n) > 1 else ''}" for atom, n in adduct.change if n * by > 0)
        for by in (1, -1)
    )
    molecules, charge = (str(n) if n > 1 else "" for n in (adduct.molecules, abs(adduct.charge)))
    terms = f"{gained and '+'}{gained}{lost and '-'}{lost}"
    return f"[{molecules}M{terms}]{charge}{'+' if adduct.charge > 0 else '-'}"
