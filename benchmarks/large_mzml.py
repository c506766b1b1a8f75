"""A made-up LC-MS/MS run of any size, to measure the memory that a search of it takes.

Run as `python -m benchmarks.large_mzml PATH MEGABYTES`.
"""

import base64
import sys
from pathlib import Path

import numpy as np

from massfed.spectrum import Floats

MS2_SCANS_PER_CYCLE = 5

_SCAN = """<spectrum index="{index}" id="scan={number}" defaultArrayLength="{points}">
<cvParam cvRef="MS" accession="MS:1000511" name="ms level" value="{level}"/>
<cvParam cvRef="MS" accession="MS:1000127" name="centroid spectrum"/>
<cvParam cvRef="MS" accession="MS:1000130" name="positive scan"/>
<scanList count="1"><scan><cvParam cvRef="MS" accession="MS:1000016" name="scan start time"
 value="{seconds}" unitAccession="UO:0000010" unitName="second"/></scan></scanList>
{precursor}<binaryDataArrayList count="2">{arrays}</binaryDataArrayList></spectrum>
"""
_PRECURSOR = """<precursorList count="1"><precursor><selectedIonList count="1"><selectedIon>
<cvParam cvRef="MS" accession="MS:1000744" name="selected ion m/z" value="{:.4f}"/>
</selectedIon></selectedIonList><activation/></precursor></precursorList>
"""
_ARRAY = """<binaryDataArray encodedLength="{}">
<cvParam cvRef="MS" accession="MS:1000523" name="64-bit float"/>
<cvParam cvRef="MS" accession="MS:1000576" name="no compression"/>
<cvParam cvRef="MS" accession="{}" name="{} array"/><binary>{}</binary></binaryDataArray>"""


def write_large_mzml(path: Path, size: int = 10**9) -> int:
    """Write a run of at least `size` bytes, and return its number of MS2 scans."""
    rng = np.random.default_rng(0)
    index = written = ms2_scans = 0
    with path.open("w", encoding="ascii") as file:
        file.write('<mzML xmlns="http://psi.hupo.org/ms/mzml"><run id="large"><spectrumList>\n')
        while written < size:
            is_ms2 = index % (MS2_SCANS_PER_CYCLE + 1) > 0
            points, highest = (60, rng.uniform(150, 800)) if is_ms2 else (15_000, 1200.0)
            mz, intensity = np.sort(rng.uniform(50, highest, points)), rng.lognormal(7, 2, points)
            written += file.write(
                _SCAN.format(
                    index=index,
                    number=index + 1,
                    points=points,
                    level=1 + is_ms2,
                    seconds=index / 10,
                    precursor=_PRECURSOR.format(highest) if is_ms2 else "",
                    arrays=_array("MS:1000514", "m/z", mz)
                    + _array("MS:1000515", "intensity", intensity),
                )
            )
            index += 1
            ms2_scans += is_ms2
        file.write("</spectrumList></run></mzML>\n")
    return ms2_scans


def _array(accession: str, name: str, values: Floats) -> str:
    text = base64.b64encode(values.astype("<f8").tobytes()).decode()
    return _ARRAY.format(len(text), accession, name, text)


if __name__ == "__main__":
    print(write_large_mzml(Path(sys.argv[1]), int(sys.argv[2]) * 10**6), "MS2 scans")
