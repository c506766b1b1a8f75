"""mzML 1.1, indexed or not. Terms are known by accession, so no vocabulary is needed."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from massfed.errors import InputError
from massfed.formats.isolation import Window, precursor_of
from massfed.formats.mobility import summed_over_mobility
from massfed.formats.mzml_arrays import read_points
from massfed.formats.mzml_run import Params, RunHeader
from massfed.formats.read_log import ReadLog
from massfed.formats.xml_elements import xml_elements
from massfed.numbers import format_number, parse_number
from massfed.spectrum import MAX_MZ, IonMode, Spectrum
from massfed.text import shorten

_WAVELENGTH_ARRAY = "MS:1000617"
_OPTICAL_SPECTRA = {"MS:1000620", "MS:1000804", "MS:1000805", "MS:1000806"}
_MOBILITY_ARRAYS = {
    f"MS:{number}"
    for number in (1002477, 1002816, 1002893, 1003006, 1003007, 1003008, *range(1003153, 1003157))
}
_SECONDS_IN = {
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 1.0),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 60.0),
    **dict.fromkeys(("UO:0000028", "millisecond"), 0.001),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
}
_ION_MODES: dict[str, IonMode] = {"MS:1000130": "positive", "MS:1000129": "negative"}
_BEAM_TYPE = "MS:1000422"
_FRAGMENTATION_MODES = {
    "MS:1002631": "EThcD",
    "MS:1000598": "ETD",
    "MS:1000250": "ECD",
    "MS:1003294": "EAD",
    "MS:1003246": "UVPD",
    "MS:1000262": "IRMPD",
    "MS:1000599": "PQD",
    "MS:1000136": "SID",
    "MS:1002481": "HCD",
    **dict.fromkeys((_BEAM_TYPE, "MS:1000133", "MS:1000433", "MS:1002472"), "CID"),
}


def read_mzml(texts: Iterable[str], metadata: dict[str, str], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the mass spectra of an mzML file. The run's `metadata` is filled before the first."""
    run = RunHeader()
    index = 0
    for element, line in xml_elements(texts, {"spectrum", *RunHeader.TREES}, {"run"}):
        location = f"{element.tag} '{shorten(element.get('id', ''), 100)}'"
        if element.tag == "spectrum":
            if element.find("spectrumDescription") is not None:
                cause = "this is mzML 1.0; convert it to 1.1 with ProteoWizard's msconvert"
                raise InputError(cause, line=line, field=location)
            # A UV spectrum is skipped, but still takes up an index.
            with log.skipping(line, location):
                if spectrum := _spectrum(element, run, log, line):
                    spectrum.index = index
                    yield spectrum
            index += 1
            continue
        try:
            if element.tag == "run":
                metadata.update(run.begin(element))
            else:
                run.keep(element)
        except InputError as error:
            raise InputError(error.cause, line=line, field=location) from None


def _spectrum(element: Element, run: RunHeader, log: ReadLog, line: int) -> Spectrum | None:
    """Convert one `<spectrum>` element. None for an optical spectrum, such as a UV one."""
    scan = element.find("scanList/scan")
    params = run.params(scan) | run.params(element)
    arrays = [(each, run.params(each)) for each in element.iter("binaryDataArray")]
    if params.keys() & _OPTICAL_SPECTRA or any(_WAVELENGTH_ARRAY in each for _, each in arrays):
        return None
    mz, intensity = read_points(arrays, element.get("defaultArrayLength"))
    centroided = True if "MS:1000127" in params else False if "MS:1000128" in params else None
    if any(each.keys() & _MOBILITY_ARRAYS for _, each in arrays):
        mz, intensity = summed_over_mobility(mz, intensity, profile=centroided is False)
        log.note("each ion's points at several ion mobilities were summed to one peak", line)

    precursor = _last_precursor(element, run)
    ion = run.params(precursor.find("selectedIonList/selectedIon"))
    isolation = run.params(precursor.find("isolationWindow"))
    activation = run.params(precursor.find("activation"))
    selected = _number(ion, "MS:1000744") or _number(ion, "MS:1000040") or 0
    charge = abs(int(_number(ion, "MS:1000041") or 0))
    level = _number(params, "MS:1000511") or int("MS:1000579" in params)

    instrument = run.instrument(None if scan is None else scan.get("instrumentConfigurationRef"))
    window = run.params(element.find("scanList/scan/scanWindowList/scanWindow"))
    limits = [_number(window, accession) for accession in ("MS:1000501", "MS:1000500")]
    isolated = _window(isolation, limits, by_waters="function=" in element.get("id", ""))
    precursor_mz = precursor_of(selected, charge, isolated, log, line)
    level = level or (2 if isolated.target and not precursor_mz else 0)
    by_thermo = "controllerType=" in element.get("id", "") or "@" in _value(params, "MS:1000512")
    fields = {
        **{key: instrument.get(key) for key in ("instrument", "ionization", "analyzer")},
        "collision_energy": _collision_energy(activation, by_thermo),
        "fragmentation_mode": _fragmentation_mode(activation, by_thermo),
        "filter_string": _value(params, "MS:1000512"),
        "resolution": _value(params, "MS:1000800"),
        "scan_window": limits[1] and "-".join(format_number(limit or 0) for limit in limits),
    }
    return Spectrum(
        mz,
        intensity,
        id=element.get("id"),
        ms_level=int(level) if 1 <= level < 100 else None,
        precursor_mz=precursor_mz if 0 < precursor_mz <= MAX_MZ else None,
        charge=charge or None,
        ion_mode=next((mode for term, mode in _ION_MODES.items() if term in params), None),
        retention_time=_seconds(params),
        centroided=centroided,
        metadata={key: value for key, value in fields.items() if value},
        line=line,
    )


def _window(isolation: Params, scan_range: list[float | None], by_waters: bool) -> Window:
    """A scan's isolation window."""
    target, below, above = (
        _number(isolation, term) or 0 for term in ("MS:1000827", "MS:1000828", "MS:1000829")
    )
    low, high = scan_range[0] or 0, scan_range[1] or 0
    # Of an MSe scan, converters may give only the middle of the scanned range.
    if by_waters and not (below or above) and target == (low + high) / 2:
        below = above = (high - low) / 2
    return Window(target, below, above)


def _last_precursor(spectrum: Element, run: RunHeader) -> Element:
    """Of an MSn scan's precursors, the one isolated last. Converters differ in their order."""

    def stage(precursor: Element) -> tuple[float, int]:
        params = run.params(precursor) | run.params(precursor.find("isolationWindow"))
        scan = re.search(r"scan=(\d{1,12})", precursor.get("spectrumRef", ""))
        return _number(params, "ms level") or 0, int(scan[1]) if scan else 0

    precursors = spectrum.findall("precursorList/precursor") or [Element("precursor")]
    return max(precursors, key=stage) if len(precursors) > 1 else precursors[0]


def _fragmentation_mode(activation: Params, by_thermo: bool) -> str | None:
    term = next((term for term in _FRAGMENTATION_MODES if term in activation), "")
    return "HCD" if by_thermo and term == _BEAM_TYPE else _FRAGMENTATION_MODES.get(term)


def _collision_energy(activation: Params, by_thermo: bool) -> str | None:
    if relative := _number(activation, "MS:1000138"):
        return f"{format_number(relative)} % (nominal)"
    if not (energy := _number(activation, "MS:1000045")):
        return None
    # Converters label Thermo's normalised energies as electronvolts, so that label proves nothing.
    in_ev = activation["MS:1000045"].get("unitAccession") == "UO:0000266"
    return format_number(abs(energy)) + (" eV" if in_ev and not by_thermo else "")


def _seconds(params: Params) -> float | None:
    """A scan's start time in seconds. None if it is missing or its unit is unknown."""
    if (time := _number(params, "MS:1000016")) is None:
        return None
    param = params["MS:1000016"]
    unit = _SECONDS_IN.get(param.get("unitAccession", "")) or _SECONDS_IN.get(
        param.get("unitName", "").lower().rstrip("s")
    )
    return round(time * unit, 9) if unit else None


def _value(params: Params, term: str) -> str:
    return params[term].get("value", "") if term in params else ""


def _number(params: Params, term: str) -> float | None:
    """A term's value as a number, or None if it has none. Raises InputError for other text."""
    text = _value(params, term)
    if (number := parse_number(text)) is None and text.lower() not in ("", "nan"):
        name = shorten(params[term].get("name", term))
        raise InputError(f"{name} '{shorten(text)}' is not a number")
    return number
