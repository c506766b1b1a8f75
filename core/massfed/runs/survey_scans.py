"""A run's MS1 scans, kept on disk in a form that yields ion chromatograms quickly."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from massfed.spectrum import Floats, Spectrum

BLOCK_PEAKS = 1_000_000
"""How many peaks are in memory at once, and so in one file."""
TRACES_AT_ONCE = 500


class SurveyScans:
    """A run's MS1 scans, stored in `folder`, which must exist.

    Each file is a block of consecutive scans, with its peaks sorted by m/z.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times: list[float] = []
        self._blocks: list[Path] = []
        self._waiting: list[Floats] = []
        self._waiting_peaks = 0

    def __len__(self) -> int:
        return len(self._times)

    def add(self, scan: Spectrum, time: float) -> None:
        self._waiting.append(np.stack([scan.mz, scan.intensity, np.full_like(scan.mz, len(self))]))
        self._times.append(time)
        self._waiting_peaks += len(scan.mz)
        if self._waiting_peaks >= BLOCK_PEAKS:
            self.flush()

    def flush(self) -> None:
        """Write the scans still in memory as a block. Call this after the last scan."""
        if self._waiting_peaks:
            peaks = np.concatenate(self._waiting, axis=1)
            self._blocks.append(self._folder / f"{len(self._blocks)}.npy")
            # Single precision is good to 0.1 ppm, and halves the disk that a study needs.
            ordered = peaks[:, np.argsort(peaks[0])].astype(np.float32, order="C")
            np.save(self._blocks[-1], ordered)
        self._waiting, self._waiting_peaks = [], 0

    @property
    def times(self) -> Floats:
        return np.sort(self._times)

    def chromatograms(self, mzs: Sequence[float], tolerance: float) -> Iterator[Floats]:
        """For each m/z, the summed intensity within the tolerance at each of `times`."""
        in_time = np.argsort(self._times, kind="stable")
        windows = np.add.outer(mzs, (-tolerance, tolerance)).astype(np.float32)
        for first in range(0, len(mzs), TRACES_AT_ONCE):
            batch = windows[first : first + TRACES_AT_ONCE]
            traces = np.zeros((len(batch), len(self)))
            for path in self._blocks:
                mz, intensity, scan = np.asarray(np.load(path, mmap_mode="r"))
                for trace, (start, end) in zip(traces, np.searchsorted(mz, batch), strict=True):
                    np.add.at(trace, scan[start:end].astype(np.intp), intensity[start:end])
            yield from traces[:, in_time]
