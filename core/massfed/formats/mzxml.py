"""mzXML 2 and 3, with scans nested or side by side."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np

from massfed.errors import InputError
from massfed.formats import binary_arrays
from massfed.formats.fields import ion_mode
from massfed.formats.isolation import Window, precursor_of
from massfed.formats.read_log import ReadLog
from massfed.formats.xml_elements import xml_elements
from massfed.numbers import format_number, parse_number
from massfed.spectrum import MAX_MZ, Floats, Spectrum
from massfed.text import shorten

_TREES = {"scan", "msInstrument"}
_TAGS = {"parentFile", "dataProcessing"}
_INSTRUMENT = {"msModel": "instrument", "msIonisation": "ionization", "msMassAnalyzer": "analyzer"}
_DURATION = re.compile(r"PT?(?:(\d+)H)?(?:([\d.,]+)M)?(?:([\d.,eE+-]+)S)?")
_BOOLEANS = {"1": True, "true": True, "0": False, "false": False}


def read_mzxml(texts: Iterable[str], metadata: dict[str, str], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the scans of an mzXML file. The run's `metadata` is filled before the first."""
    metadata["native_id_format"] = "scan number only nativeID format"
    metadata["native_id_format_accession"] = "MS:1000776"
    all_centroided = None
    for element, line in xml_elements(texts, _TREES, _TAGS):
        if element.tag == "scan":
            with log.skipping(line, f"scan {shorten(element.get('num', ''))}"):
                spectrum = _spectrum(element, all_centroided, log, line)
                spectrum.metadata |= {
                    k: metadata[k] for k in ("instrument", "ionization") if k in metadata
                }
                yield spectrum
        elif element.tag == "dataProcessing":
            all_centroided = all_centroided or _BOOLEANS.get(element.get("centroided", "")) or None
        elif element.tag == "parentFile":
            metadata.setdefault("source_file", re.split(r"[/\\]", element.get("fileName", ""))[-1])
        else:
            for part in element:
                if part.tag in _INSTRUMENT and (value := part.get("value")):
                    metadata.setdefault(_INSTRUMENT[part.tag], value)


def _spectrum(scan: Element, all_centroided: bool | None, log: ReadLog, line: int) -> Spectrum:
    # Of an MSn scan's precursors, the one isolated last comes from the latest scan.
    precursor = max(
        scan.findall("precursorMz") or [Element("precursorMz")],
        key=lambda each: _number(each.get("precursorScanNum"), "precursorScanNum"),
    )
    reach = (parse_number(precursor.get("windowWideness", "")) or 0) / 2
    window = Window(_number(precursor.text, "precursorMz"), reach, reach)
    precursor_mz = precursor_of(0, 0, window, log, line)
    level = _number(scan.get("msLevel"), "msLevel")
    energy = _number(scan.get("collisionEnergy"), "collisionEnergy")
    fields = {
        "collision_energy": format_number(abs(energy)) if energy else None,
        "fragmentation_mode": precursor.get("activationMethod"),
        "filter_string": scan.get("filterLine"),
    }
    return Spectrum(
        *binary_arrays.measured_points(*_peaks(scan)),
        id=f"scan={scan.attrib['num']}" if "num" in scan.attrib else None,
        ms_level=int(level) if 1 <= level < 100 else None,
        precursor_mz=precursor_mz if 0 < precursor_mz <= MAX_MZ else None,
        charge=abs(int(_number(precursor.get("precursorCharge"), "precursorCharge"))) or None,
        ion_mode=ion_mode(scan.get("polarity", "")),
        retention_time=_seconds(scan.get("retentionTime", "").strip()),
        centroided=_BOOLEANS.get(scan.get("centroided", ""), all_centroided),
        metadata={key: value for key, value in fields.items() if value},
        line=line,
    )


def _peaks(scan: Element) -> tuple[Floats, Floats]:
    points = binary_arrays.check_point_count(scan.get("peaksCount"))
    # ReAdW gives an empty scan one pair of zeros.
    if points == 0:
        return np.empty(0), np.empty(0)
    arrays = {peaks.get("contentType", "m/z-int"): peaks for peaks in scan.findall("peaks")}
    if "m/z-int" in arrays:
        pairs = _values(arrays["m/z-int"], points)
        return binary_arrays.check_length(pairs[0::2], points), pairs[1::2]
    if "m/z" in arrays and "intensity" in arrays:
        mz = binary_arrays.check_length(_values(arrays["m/z"], points), points)
        return mz, _values(arrays["intensity"], points)
    raise InputError("it has no array of m/z and intensity")


def _values(peaks: Element, points: int | None) -> Floats:
    """Decode the numbers of one `<peaks>` element."""
    compression = peaks.get("compressionType") or "none"
    precision = peaks.get("precision", "32")
    if compression not in ("none", "zlib") or precision not in ("32", "64"):
        found = shorten(f"{precision}-bit numbers with compression '{compression}'")
        raise InputError(f"massfed cannot read {found}")
    unpack = binary_arrays.inflate if compression == "zlib" else None
    data = binary_arrays.array_bytes(peaks.text, unpack, points)
    byte_order = "<" if peaks.get("byteOrder") == "little" else ">"
    return binary_arrays.plain_numbers(data, f"{byte_order}f{int(precision) // 8}")


def _seconds(duration: str) -> float | None:
    """An XML duration such as `PT1M30.5S` in seconds, or None if the text is not one."""
    if not (found := _DURATION.fullmatch(duration)) or not any(found.groups()):
        return None
    hours, minutes, seconds = (_number(part, "retentionTime") for part in found.groups())
    return round(hours * 3600 + minutes * 60 + seconds, 9)


def _number(text: str | None, name: str) -> float:
    """Parse a number. A missing one is 0, which is also how converters write an unknown."""
    if not text or text.strip().lower() in ("", "nan"):
        return 0
    if (number := parse_number(text)) is None:
        raise InputError(f"{name} '{shorten(text)}' is not a number")
    return number
