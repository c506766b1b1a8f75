"""Made-up compounds, each with a fragmentation that several labs measure a little differently."""

import random

from tests.support.builders import record_text

LABS = ("Alpha", "Beta", "Gamma")


def inchikey(number):
    return f"{chr(65 + number // 26)}{chr(65 + number % 26)}{'Q' * 12}-UHFFFAOYSA-N"


def precursor(number):
    """Three compounds in a row are isomers."""
    return round(300.1234 + 7 * (number // 3), 4)


def fragments(number, measurement=None):
    """Isomers share their four lightest fragments."""
    shared, own = random.Random(f"family {number // 3}"), random.Random(number)
    peaks = [(50.0317 + mz, shared.uniform(50, 999)) for mz in shared.sample(range(50), 4)]
    peaks += [(110.0652 + mz, own.uniform(50, 999)) for mz in own.sample(range(180), 8)]
    noise = random.Random(f"{number} {measurement}")
    return [
        (round(mz + noise.gauss(0, 0.001), 4), round(height * noise.uniform(0.7, 1.3), 1))
        for mz, height in sorted(peaks)
    ]


def compound_record(number, lab, serial=0, peaks=None, **fields):
    defaults = {
        "name": f"Compound {number}",
        "inchikey": inchikey(number),
        "formula": f"C{15 + number // 3}H17N3O",
        "precursor_mz": precursor(number),
    }
    accession = f"MSBNK-{lab}-C{number:03d}{serial:04d}"
    return record_text(accession, peaks or fragments(number, accession), **defaults | fields)


def compound_library(compounds):
    """Two spectra from each lab, but only Alpha holds every fifth compound."""
    return [
        compound_record(number, lab, serial)
        for number in range(compounds)
        for lab in LABS[: 3 if number % 5 else 1]
        for serial in range(2)
    ]
