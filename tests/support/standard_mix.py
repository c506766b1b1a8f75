"""A made-up run of standards, whose compounds, peaks and traps are known."""

from typing import NamedTuple

import numpy as np

from massfed.chemistry.formula import parse_formula
from tests.support.planted_study import mzml_text


class Planted(NamedTuple):
    """An ion that elutes once. Its fragments are formulas of ions, or m/z values."""

    ion: str | float
    time: float
    fragments: tuple
    height: float = 1e6
    energies: tuple = (20,)


def mz_of(ion):
    return parse_formula(ion).mz if isinstance(ion, str) else ion


CAFFEINE = Planted("C8H11N4O2+", 40, ("C6H8N3O+", "C5H8N3+", "C4H7N2+"))
THEOBROMINE = Planted("C7H9N4O2+", 70, ("C6H8N3O+", "C7H7N4O+", "C5H6N3+"))
THEOPHYLLINE = Planted("C7H9N4O2+", 130, ("C5H6N3O+", "C4H6N3+", "C3H5N2+"))
SMILES = {
    "Caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "Theobromine": "Cn1cnc2c1c(=O)[nH]c(=O)n2C",
    "Theophylline": "Cn1c(=O)c2[nH]cnc2n(C)c1=O",
}


def run_text(planted, with_ms1=True, mode="positive"):
    """An mzML file. Each MS2 scan has one peak of noise, at another m/z each time."""
    rng, scans, energies = np.random.default_rng(3), [], []
    for time in np.arange(10.0, 200.0, 2):
        signals = [(p, p.height * np.exp(-(((time - p.time) / 3) ** 2) / 2)) for p in planted]
        if with_ms1:
            peaks = [(mz_of(p.ion), signal) for p, signal in signals if signal > 100]
            scans.append((time, [(60.0, 500.0), *peaks], None, mode))
        for p, signal in signals:
            for energy in p.energies if p.fragments and signal > p.height / 5 else ():
                peaks = [
                    (mz_of(each) + rng.normal(0, 2e-4), signal / (rank + 20 / energy) / 10)
                    for rank, each in enumerate(p.fragments)
                ]
                noise = (int(rng.uniform(50, 100)) + rng.uniform(0.4, 0.7), signal / 1000)
                scans.append((time + 0.2, [*peaks, noise], round(mz_of(p.ion), 4), mode))
                energies.append(energy)
    first, *rest = mzml_text(scans).split("</precursor>")
    activations = (
        f'<activation><cvParam accession="MS:1000045" value="{energy}"/></activation></precursor>'
        for energy in energies
    )
    return first + "".join(map("".join, zip(activations, rest, strict=True)))


def amines(count):
    """Alkylamines for a long list: each one's name, SMILES and planted ion."""
    return [
        (
            f"Amine {n}",
            "C" * n + "N",
            Planted(f"C{n}H{2 * n + 4}N+", 4.0 * n + 10, ("C4H9+", "C5H11+", f"C{n}H{2 * n + 1}+")),
        )
        for n in range(6, 6 + count)
    ]
