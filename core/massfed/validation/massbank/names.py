"""The characters that MassBank takes in names and compound classes, and respelling the others."""

import html
import re
import unicodedata

_CLASS_MARKS = " -+,()[]{}/.:$^'`_*?<>"
_NAME_MARKS = _CLASS_MARKS + "#|;"

# Only characters that have one reading in a chemical name.
_RESPELLINGS = {
    "′’‘´＇": "'",
    "″": "''",
    "‴": "'''",
    "⁗": "''''",
    "‐‑‒–—―−－⁻": "-",
    "⁺＋": "+",
    "·•∙⋅": ".",
    "±": "+/-",
    "→⟶": "->",
    "←": "<-",
    "↔": "<->",
    "×": "x",
    "∆": "Δ",
    "（": "(",
    "）": ")",
    "，": ",",
    "&": " and ",
    "%": " percent ",
    "°": " deg ",
    "®™©\xad\u200b\u200e\ufeff": "",
}
_TABLE = {ord(each): plain for group, plain in _RESPELLINGS.items() for each in group}
_TABLE |= {
    ord(each): str(value)
    for digits in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    for value, each in enumerate(digits)
}


def is_word_character(character: str) -> bool:
    """Whether MassBank reads it as a letter or digit. Those of every script count, Greek too."""
    return (character.isalpha() or character.isdecimal()) and character <= "\uffff"


def stray_character(text: str, marks: str) -> str | None:
    """The first character that is no letter, no digit and none of `marks`."""
    return next((c for c in text if not (c in marks or is_word_character(c))), None)


def name_fault(name: str) -> str | None:
    """What MassBank does not take in a compound's name. None if it takes the name."""
    return "; " if "; " in name else stray_character(name, _NAME_MARKS)


def class_fault(classes: str) -> str | None:
    """What MassBank does not take in `CH$COMPOUND_CLASS`. None if it takes the value."""
    parts = classes.split("; ")
    return stray_character("".join(parts), _CLASS_MARKS) if all(parts) else "; "


def accepted_name(name: str) -> str | None:
    """A name as MassBank takes it. None if it has a character whose meaning is not plain.

    >>> accepted_name("(±)-2′,4″-Dihydroxy-β-ionone"), accepted_name("Cer 18:1; O2")
    ("(+/-)-2',4''-Dihydroxy-β-ionone", 'Cer 18:1;O2')
    """
    if name_fault(name) is None:
        return name
    respelt = _respelt(name).replace("; ", ";")
    return respelt if respelt and name_fault(respelt) is None else None


def accepted_classes(classes: str) -> str | None:
    """Compound classes as MassBank takes them. None if a character's meaning is not plain.

    >>> accepted_classes("Natural Product;Acids & esters;")
    'Natural Product; Acids and esters'
    """
    if class_fault(classes) is None:
        return classes
    respelt = "; ".join(filter(None, map(str.strip, re.split("[;|]", _respelt(classes)))))
    return respelt if class_fault(respelt) is None else None


def _respelt(text: str) -> str:
    text = re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)
    text = unicodedata.normalize("NFC", text)
    text = re.sub(r'^\s*"([^"]*)"\s*$', r"\1", text)
    # After a locant a quotation mark is a double prime.
    text = re.sub(r"""(?<=[\d'′])["”“](?=["”“'′]*(?:[-,:)]|[RSEZ]\b|$))""", "''", text)
    text = re.sub('["“”]', "'", text)
    # The bridges of a ring system, as in tricyclo[3.3.1.1³,⁷]decane and its ASCII form 1~3,7~.
    text = re.sub(r"(?<=\d)([⁰¹²³⁴-⁹]+(?:,[⁰¹²³⁴-⁹]+)*)", r"^{\1}", text)
    text = re.sub(r"~(\d{1,3}(?:,\d{1,3})*)~", r"^{\1}", text)
    return re.sub(r" (?=[),])", "", " ".join(text.translate(_TABLE).split()))
