"""LC-MS runs: their scans on disk, and their chromatograms."""
