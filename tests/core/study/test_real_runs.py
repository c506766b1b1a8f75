"""Detection and alignment on two real QC replicates, against MZmine's table of them."""

import csv

import numpy as np
import pytest

from massfed.study.alignment import align
from massfed.study.assay import read_assay
from massfed.study.detection import read_run
from massfed.study.settings import AlignmentSettings
from tests.support.shared_data import shared


@pytest.mark.archive
def test_the_qc_runs_give_mzmines_features_once_each_and_little_else(tmp_path_factory):
    settings, assay = AlignmentSettings(), read_assay(shared("features/a_pma.txt"))
    runs = [
        read_run(sample, "positive", settings, tmp_path_factory.mktemp("run"))
        for sample in assay.samples
    ]
    features = align(runs, settings)
    with shared("features/expected_results.csv").open(encoding="utf-8") as file:
        expected = [row for row in csv.DictReader(file) if int(row["fragment_scans"] or 0)]

    def matching(row):
        mz, time = float(row["mz"]), float(row["rt"]) * 60
        return [f for f in features if abs(f.mz - mz) <= 0.01 and abs(f.time - time) <= 3]

    once = [(row, found[0]) for row in expected if len(found := matching(row)) == 1]
    area = f"datafile:{assay.samples[0].file.name}:area"
    ratios = [(f.abundance(0) or 0) / (float(row[area]) * 60) for row, f in once]
    # Flatness is judged apart from the picker: against the median of the whole chromatogram.
    times = runs[0].scans.times
    traces = runs[0].scans.chromatograms([f.mz for f in features], 0.01)
    flat = sum(
        trace[np.abs(times - f.time) <= 3].max() < 3 * np.median(trace)
        for f, trace in zip(features, traces, strict=True)
    )
    areas = [sorted(f.abundance(run) or 0 for run in (0, 1)) for f in features]
    twofold = sum(high >= 2 * low for low, high in areas)
    print(f"{len(features)} features, {len(once)} once, {flat} flat, {twofold} twofold")
    print("Areas against MZmine's, quartiles:", np.percentile(ratios, (25, 50, 75)).round(2))
    assert len(expected) == 81 and len(once) >= 78
    assert flat < 0.1 * len(features) and twofold < 0.03 * len(features)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert [len(f.peaks) for f in features if abs(f.mz - 350.2327) < 0.01] == [2, 2, 2]
    assert not [f for f in features for mz in (208.040, 166.086, 132.102) if abs(f.mz - mz) < 0.01]
