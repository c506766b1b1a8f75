"""A made-up LC-MS study whose compounds, abundances and groups are known."""

import base64
import io
from typing import NamedTuple

import numpy as np

from massfed.study.draft import draft_row, write_draft
from tests.support.builders import record_text

PEAK_WIDTH = 4.0
AREA_PER_HEIGHT = PEAK_WIDTH * np.sqrt(2 * np.pi)


class Compound(NamedTuple):
    name: str
    mz: float
    time: float
    fragments: list
    heights: tuple
    """In the control and in the treated group."""


def _compound(number, mz, time, *heights):
    rng = np.random.default_rng(number)
    fragments = zip(rng.uniform(50, mz - 20, 6).round(4), rng.integers(20, 100, 6), strict=True)
    peaks = sorted((float(at), float(height)) for at, height in fragments)
    return Compound(f"Planted {number}", mz, time, peaks, heights)


COMPOUNDS = [
    _compound(1, 195.0877, 40, 9e5, 2e5),
    _compound(2, 241.1102, 55, 1e5, 7e5),
    _compound(3, 303.0499, 70, 4e5, 4e5),
    # An isomer of the last, which elutes within the alignment's tolerance of it.
    _compound(4, 303.0499, 88, 2e5, 5e5),
    # Too weak in the controls to be fragmented.
    _compound(5, 355.1024, 100, 1e4, 3e5),
    _compound(6, 417.1180, 115, 0, 3e5),
    _compound(7, 455.2900, 130, 3e5, 3e5),
]
IN_LIBRARY = COMPOUNDS[:-1]


def library_records():
    return [
        record_text(
            f"MSBNK-Planted-PL{number:06d}",
            compound.fragments,
            name=compound.name,
            inchikey=f"{chr(65 + number) * 14}-UHFFFAOYSA-N",
            precursor_mz=compound.mz,
        )
        for number, compound in enumerate(IN_LIBRARY)
    ]


def _param(accession, value="", more=""):
    return f'<cvParam accession="MS:{accession}" value="{value}" {more}/>'


def _scan(number, time, peaks, precursor_mz=None, ion_mode="positive"):
    arrays = "".join(
        f"<binaryDataArray>{_param(1000523)}{_param(kind)}<binary>"
        f"{base64.b64encode(np.array(values, '<f8').tobytes()).decode()}</binary></binaryDataArray>"
        for kind, values in zip((1000514, 1000515), zip(*sorted(peaks), strict=True), strict=True)
    )
    precursor = precursor_mz and (
        "<precursorList><precursor><selectedIonList><selectedIon>"
        f"{_param(1000744, precursor_mz)}"
        "</selectedIon></selectedIonList></precursor></precursorList>"
    )
    start = _param(1000016, time, 'unitAccession="UO:0000010"')
    return (
        f'<spectrum index="{number}" id="scan={number + 1}" defaultArrayLength="{len(peaks)}">'
        f"{_param(1000511, 2 if precursor else 1)}{_param(1000127)}"
        f"{_param(1000130 if ion_mode == 'positive' else 1000129)}"
        f"<scanList><scan>{start}</scan></scanList>{precursor or ''}"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml_text(scans):
    """`scans` are `(time, peaks[, precursor m/z[, ion mode]])`."""
    model = _param(1001911, more='name="Q Exactive"')
    return (
        '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
        f'<instrumentConfigurationList><instrumentConfiguration id="a">{model}'
        '</instrumentConfiguration></instrumentConfigurationList><run id="r"><spectrumList>\n'
        + "".join(_scan(number, *scan) for number, scan in enumerate(scans))
        + "</spectrumList></run></mzML>\n"
    )


def _run(heights, rng, with_ms1):
    """Data-dependent acquisition, with drift in time and noise in m/z and intensity."""
    drift = rng.uniform(-4, 4)
    for time in np.arange(10.0, 160.0):
        ions = [
            (compound, signal)
            for compound, height in zip(COMPOUNDS, heights, strict=True)
            if (
                signal := height * np.exp(-(((time - compound.time - drift) / PEAK_WIDTH) ** 2) / 2)
            )
            > 100
        ]
        noise = list(zip(rng.uniform(100, 500, 10), rng.uniform(100, 900, 10), strict=True))
        peaks = [(c.mz + rng.normal(0, 5e-4), signal * rng.normal(1, 0.03)) for c, signal in ions]
        if with_ms1:
            yield time, peaks + noise
        for compound, signal in ions:
            if signal > 5e4 and time % 3 == 0:
                scale = signal / 1000 * rng.normal(1, 0.1, len(compound.fragments))
                fragments = np.array(compound.fragments) * np.stack([np.ones(6), scale], axis=1)
                yield time + 0.2, fragments.tolist(), round(compound.mz + rng.normal(0, 5e-4), 5)


def plant_study(folder, replicates=3, without_ms1=()):
    """Write runs, an assay and a sample sheet. Returns the assay and each sample's peak areas."""
    rng = np.random.default_rng(5)
    (folder / "FILES").mkdir(parents=True)
    areas, rows, sheet = {}, [], ["Source Name\tSample Name\tFactor Value[Treatment]"]
    for side, group in enumerate(("control", "treated")):
        for name in (f"{group}{number + 1}" for number in range(replicates)):
            heights = [compound.heights[side] * rng.normal(1, 0.08) for compound in COMPOUNDS]
            path = folder / "FILES" / f"{name}.mzML"
            path.write_text(mzml_text(_run(heights, rng, name not in without_ms1)), "utf-8")
            areas[name] = [height * AREA_PER_HEIGHT for height in heights]
            rows.append(draft_row(path, folder, "m_planted_maf.tsv"))
            rows[-1].values.update(
                {
                    "Parameter Value[Chromatography Instrument]": "Imaginary chromatograph",
                    "Parameter Value[Column model]": "C18 (1.8 µm, 2.1 mm x 50 mm)",
                    "Parameter Value[Column type]": "reverse phase",
                }
            )
            sheet.append(f"{name}\t{name}\t{group}")
    table = io.StringIO()
    write_draft(table, rows)
    (folder / "a_planted.txt").write_text(table.getvalue(), "utf-8")
    (folder / "s_planted.txt").write_text("\n".join(sheet) + "\n", "utf-8")
    return folder / "a_planted.txt", areas
