"""The lines in which Thermo's and Agilent's software describe a scan."""

import re

Fields = list[tuple[str, str]]

_MZ = r"\d{1,6}(?:[.,]\d{1,10})?"
_TIME = rf"({_MZ}(?: ?- ?{_MZ})?)"
THERMO_FILTER = re.compile(
    r"(?<![^\s\",;:])(?:(?P<analyzer>[A-Z]{2,4}MS|Sector) (?:\{[\d,]{1,9}\} )?)?"
    r"(?P<sign>[+-]) (?:(?P<kind>[cp]) )?(?P<flags>(?:[\w!=.,-]{1,20} ){0,10}?)"
    r"(?:Full|SIM|SRM|CRM|Z|Q[13]MS)(?: lock)?(?: msx)? ms(?P<level>\d{0,2})\b"
    r"(?P<ions>[^\[\"]{0,300})(?:\[[^\]]{0,300}\])?"
)
AGILENT_TITLE = re.compile(
    r"(?<![^\s\"#])(?P<sign>[+-]) ?(?:(?P<source>[A-Za-z]{2,8}) )?"
    r"(?:(?:TIC|EIC|BPC|MFE|FBF)(?:\([^()]{0,80}\))? )?"
    r"(?P<kind>Product Ion|Precursor Ion|Neutral Loss|Scan|MRM|SIM|Spectrum)\b(?::\d{1,3})?"
    r"(?= ?\((?:rt|\d)| Frag=| CID@)"
)
THERMO_MARK = re.compile(r"\"?SPECTRUM - MS\b", re.IGNORECASE)
THERMO_SCAN = re.compile(rf"# ?(\d{{1,9}}(?:-\d{{1,9}})?)\s+RT: ?{_TIME}")

_SOURCES = ("ESI", "NSI", "APCI", "APPI", "EI", "CI", "MALDI")
_MAX_TITLE_LENGTH = 1_000
# What mail programs and word processors make of pasted text.
_TYPESET = str.maketrans("\xa0\u202f\u2010\u2011\u2013\u2014\u2212\u201c\u201d", '  -----""')


def as_typed(text: str) -> str:
    """Undo a word processor's typography: its blanks, dashes and quotes become ASCII."""
    return text.translate(_TYPESET)


def scan_fields(text: str) -> Fields:
    """The `(label, value)` pairs of a scan filter or a MassHunter title; else empty."""
    if len(text) > _MAX_TITLE_LENGTH:
        return []
    text = as_typed(text)
    if title := AGILENT_TITLE.search(text):
        return _agilent(title, text)
    fields = _thermo(found) if (found := THERMO_FILTER.search(text)) else []
    if scan := THERMO_SCAN.search(text):
        fields += [("scans", scan[1]), ("retention_time", f"{scan[2]} min")]
    return fields


def _thermo(found: re.Match[str]) -> Fields:
    """The fields of `FTMS - c ESI Full ms2 137.0244@hcd30.00 [50.00-160.00]`."""
    fields = [
        ("filter_string", found[0].strip(" \t,;")),
        ("ion_mode", found["sign"]),
        ("ms_level", found["level"] or "1"),
        ("analyzer", found["analyzer"] or ""),
        ("spectrum_type", {"c": "centroid"}.get(found["kind"], "")),
        *(("ionization", flag) for flag in found["flags"].split() if flag in _SOURCES),
    ]
    stages = re.findall(rf"(?<!\S)({_MZ})(?:@([a-z]{{0,5}})({_MZ})?)?", found["ions"])
    # A multiplexed scan mixes the fragments of all its ions.
    if stages and found["level"] and not (" msx " in found[0] and len(stages) > 1):
        mz, method, energy = stages[-1]
        fields += [
            ("precursor_mz", mz),
            ("fragmentation_mode", method.upper()),
            ("collision_energy", re.sub(r"[.,]0*$", "", energy)),
        ]
    return fields


def _agilent(title: re.Match[str], text: str) -> Fields:
    """The fields of `-ESI Product Ion (rt: 3.500 min) CID@20.0 (137.0244[z=1] -> **) std.d`."""
    fields = [
        ("title", text.strip('#", \t;')),
        ("ion_mode", title["sign"]),
        ("ionization", title["source"] if title["source"] in _SOURCES else ""),
    ]
    if time := re.search(rf"\((?:rt: ?)?{_TIME}[^()]{{0,200}}? ?min", text):
        fields.append(("retention_time", f"{time[1]} min"))
    if energy := re.search(rf"CI[DE]@({_MZ})", text):
        fields.append(("collision_energy", re.sub(r"[.,]0*$", "", energy[1])))
    if ion := re.search(rf"\(({_MZ})(?: ?\[z=(\d{{1,3}})\])? ?-> ?", text):
        fields += [("precursor_mz", ion[1]), ("charge", ion[2] or "")]
    if ion or title["kind"] == "Product Ion":
        fields.append(("ms_level", "2"))
    return fields
