import dataclasses

import numpy as np
import pytest

from massfed.api.identify import IdentifySettings
from massfed.formats.reading import read_spectra
from massfed.records.reader import parse_record
from tests.support.network import network
from tests.support.shared_data import LARGE_ARCHIVE, archive_files, shared

pytestmark = pytest.mark.archive

PESTICIDES = {
    "cycle=678 experiment=3": "myclobutanil",
    "cycle=659 experiment=6": "cyproconazole",
    "cycle=691 experiment=5": "fluopicolide",
}


def test_the_pesticides_come_first_and_shuffles_do_not_pass(tmp_path):
    scans = list(read_spectra(shared("queries/pestmix1_sciex_dda.mzML")))
    known = {name: next(s for s in scans if s.id.endswith(end)) for end, name in PESTICIDES.items()}
    rivals = [
        (name.split("/")[-2], record)
        for name, data in archive_files(LARGE_ARCHIVE)
        if (record := parse_record(data)).precursor_mz
        and any(abs(record.precursor_mz - scan.precursor_mz) < 1 for scan in known.values())
    ]
    random = np.random.default_rng(0)
    with network(tmp_path, rivals[::2], rivals[1::2]) as gateway:

        def best(spectra):
            answers = gateway.searcher.identify_batch(spectra, IdentifySettings())
            return [next(iter(answer.candidates), None) for _, answer in answers]

        def typical(scan, field, draw):
            shuffles = [dataclasses.replace(scan, **{field: draw()}) for _ in range(25)]
            return np.median([(each and each.probability) or 0 for each in best(shuffles)])

        for name, scan in known.items():
            (candidate,) = best([scan])
            assert candidate.name.lower() == name and candidate.probability > 0.9
            assert typical(scan, "mz", lambda s=scan: random.uniform(50, 280, len(s.mz))) < 0.15
        rich = known["myclobutanil"]
        # Its m/z still fit, so it stays a possibility, but is more likely wrong than right.
        assert typical(rich, "intensity", lambda: random.permutation(rich.intensity)) < 0.5
