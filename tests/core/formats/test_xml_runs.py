import base64
import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError
from massfed.formats import numpress
from massfed.formats.reading import SpectrumFile, parse_spectra

MZ, INTENSITY, DOUBLES, ZLIB = 1000514, 1000515, 1000523, 1000574
PEAKS = [(100, 7), (150, 0), (201, 300)]


def cv(number, value="", name="", unit=""):
    return f'<cvParam accession="MS:{number}" name="{name}" value="{value}" unitName="{unit}"/>'


def array(data, *terms):
    params = "".join(cv(term) if isinstance(term, int) else term for term in terms)
    binary = base64.encodebytes(data).decode()
    return f"<binaryDataArray>{params}<binary>{binary}</binary></binaryDataArray>"


def arrays(encode=lambda values: values.tobytes(), terms=(DOUBLES,), peaks=PEAKS):
    mz, intensity = np.array(peaks, dtype="<f8").T
    return array(encode(mz), MZ, *terms) + array(encode(intensity), INTENSITY, *terms)


def scan(content, points=3):
    return f'<spectrum id="scan=5" defaultArrayLength="{points}">{content}</spectrum>\n'


def mzml(scans, header=""):
    return f"<mzML>{header}<run id='r'><spectrumList>\n{scans}</spectrumList></run></mzML>"


def half_bytes(numbers):
    digits = ""
    for number in numbers:
        full = f"{int(number) & 0xFFFFFFFF:08x}"
        fill = "f" if full[0] == "f" else "0"
        leading = min(8 - len(full.lstrip(fill)), 7 if fill == "f" else 8)
        digits += f"{leading + 8 * (fill == 'f'):x}{full[leading:][::-1]}"
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def linear(values, scale=1000.0):
    whole = np.rint(np.array(values) * scale).astype(np.int64)
    return (
        struct.pack(">d", scale) + whole[:2].astype("<u4").tobytes() + half_bytes(np.diff(whole, 2))
    )


def logged(values):
    return struct.pack(">d", 10_000) + np.rint(np.log1p(values) * 10_000).astype("<u2").tobytes()


ENCODINGS = {
    DOUBLES: lambda values: values.tobytes(),
    1000521: lambda values: values.astype("<f4").tobytes(),
    1000519: lambda values: values.astype("<i4").tobytes(),
    1000522: lambda values: values.astype("<i8").tobytes(),
    1002312: linear,
    1002313: half_bytes,
    1002314: logged,
}


@pytest.mark.parametrize("term", ENCODINGS)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_every_encoding_with_and_without_zlib(term, count):
    encode, peaks = ENCODINGS[term], PEAKS[:count]
    zipped_terms = [(term, ZLIB)] + [(term + 434, DOUBLES)] * (term > 1002000)
    contents = [arrays(encode, (term,), peaks)] + [
        arrays(lambda values: zlib.compress(encode(values)), terms, peaks) for terms in zipped_terms
    ]
    for content in contents:
        (spectrum,) = parse_spectra(mzml(scan(content, count)))
        np.testing.assert_allclose(spectrum.peaks, peaks, rtol=1e-4 if encode is logged else 0)


@given(st.lists(st.integers(0, 2**29), max_size=20))
def test_numpress_integers_of_every_length(numbers):
    assert numpress.decode_positive_integers(half_bytes(numbers)).tolist() == numbers
    assert numpress.decode_linear(linear(numbers, 1.0)).tolist() == numbers


def test_param_groups_describe_scans_arrays_and_the_instrument():
    groups = {
        "scan": cv(1000511, 2) + cv(1000129) + cv(1000128),
        "array": cv(DOUBLES),
        "model": cv(1000529, "123", "instrument serial number") + cv(1001911, name="Q Exactive"),
    }
    use = '<referenceableParamGroupRef ref="{}"/>'.format
    header = "".join(
        f'<referenceableParamGroup id="{key}">{params}</referenceableParamGroup>'
        for key, params in groups.items()
    )
    header += f"""<sourceFile id="f" name="a.raw">{cv(1000768, name="Thermo nativeID format")}
      </sourceFile><instrumentConfiguration id="c">{use("model")}<componentList>
      <source>{cv(1000057, name="electrospray inlet")}{cv(1000073, name="electrospray")}</source>
      <analyzer>{cv(1000081, name="quadrupole")}</analyzer>
      <analyzer>{cv(1000484, name="orbitrap")}</analyzer>
      </componentList></instrumentConfiguration>"""
    text = mzml(scan(use("scan") + arrays(terms=[use("array")])), header)
    with SpectrumFile(io.BytesIO(text.encode("utf-16"))) as file:
        assert file.metadata == {
            "run_id": "r",
            "source_file": "a.raw",
            "native_id_format": "Thermo nativeID format",
            "native_id_format_accession": "MS:1000768",
            "instrument": "Q Exactive",
            "instrument_accession": "MS:1001911",
            "ionization": "electrospray",
            "ionization_accession": "MS:1000073",
            "analyzer": "orbitrap",
            "analyzer_accession": "MS:1000484",
            "analyzers": "quadrupole; orbitrap",
        }
        (spectrum,) = file
    assert (spectrum.ms_level, spectrum.ion_mode, spectrum.centroided) == (2, "negative", False)
    assert spectrum.peaks == PEAKS


def test_optical_spectra_and_chromatograms_are_passed_by():
    text = mzml(scan(cv(1000804)) + scan("", 0) + f"<chromatogram>{arrays()}</chromatogram>")
    assert [(s.index, s.peaks) for s in parse_spectra(text)] == [(1, [])]


@pytest.mark.parametrize("order", [1, -1])
def test_the_last_stage_gives_the_precursor(order):
    precursors = [
        f"""<precursor spectrumRef="scan={number}"><isolationWindow>{cv(1000827, mz)}
        </isolationWindow><activation>{cv(1000045, mz // 10)}{cv(1000422)}</activation>
        </precursor>"""
        for number, mz in [(9, 500), (10, 300)][::order]
    ]
    (spectrum,) = parse_spectra(
        mzml(scan(f"<precursorList>{''.join(precursors)}</precursorList>", 0))
    )
    assert (spectrum.precursor_mz, spectrum.metadata["collision_energy"]) == (300, "30")
    assert spectrum.metadata["fragmentation_mode"] == "CID"


def mzxml_scan(number, attributes="", inside="", dtype=">f4", pack=bytes):
    peaks = base64.b64encode(pack(np.array(PEAKS, dtype=dtype).tobytes())).decode()
    return f"""<scan num="{number}" msLevel="{number}" peaksCount="3" retentionTime="PT1M{number}S">
        <peaks {attributes}>{peaks}</peaks>{inside}</scan>"""


def test_nested_mzxml_scans_come_in_order():
    third = mzxml_scan(3, 'precision="64" compressionType="zlib"', dtype=">f8", pack=zlib.compress)
    scans = mzxml_scan(1, inside=mzxml_scan(2, inside=third) + mzxml_scan(4)) + mzxml_scan(5)
    spectra = parse_spectra(f"<mzXML><msRun>{scans}</msRun></mzXML>")
    assert [(s.index, s.id, s.ms_level, s.retention_time, s.peaks) for s in spectra] == [
        (n - 1, f"scan={n}", n, 60 + n, PEAKS) for n in range(1, 6)
    ]


BOMB = array(zlib.compress(bytes(10**7)), MZ, DOUBLES, ZLIB)
FAULTS = {
    "line 2, spectrum 'scan=5': it declares 4 points but an array holds 3": scan(arrays(), 4),
    "it has no m/z array": scan(""),
    "32 or 64 bits": scan(arrays(terms=())),
    "zlib data is damaged": scan(arrays(terms=(DOUBLES, ZLIB))),
    "zlib data is cut short": scan(arrays(lambda v: zlib.compress(v.tobytes())[:-6], [ZLIB])),
    "cannot read new compression": scan(arrays(terms=[cv(1009999, name="new compression")])),
    "numpress array is damaged": scan(arrays(lambda _: b"\x01", [1002313])),
    "decompression bomb": scan(BOMB),
    "over the limit of 5,000,000": scan(BOMB, 10**9),
    "intensity is NaN": scan(arrays(peaks=[(1, np.nan)]), 1),
    "ms level 'two' is not a number": scan(cv(1000511, "two", "ms level"), 0),
    "group 'g' is not defined": scan('<referenceableParamGroupRef ref="g"/>'),
    "line 2: damaged XML .* undefined entity": scan("&x;"),
    "limit of 100 levels": "<a>" * 200,
    "limit of 100,000 elements": scan("<a/>" * 100_001),
    "a tag or comment has more than the limit": f"<a b='{'x' * 2**23}'/>",
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(message):
    with pytest.raises(InputError, match=message):
        parse_spectra(mzml(FAULTS[message]))


@pytest.mark.parametrize("definition", ['[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]', 'SYSTEM "a.dtd"'])
def test_entities_are_refused(definition):
    with pytest.raises(InputError, match="DOCTYPE, which can define entities"):
        parse_spectra(f"<?xml version='1.0'?><!DOCTYPE mzML {definition}>{mzml('')}")


def test_a_run_cut_anywhere_is_an_error():
    text = mzml(scan(arrays()) * 2)
    for end in range(len("<mzML>"), len(text), 7):
        with pytest.raises(InputError, match=r"line \d+: the XML ends.*cut short"):
            parse_spectra(text[:end])
