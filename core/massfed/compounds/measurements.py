"""Records as they are compared: with their lab, their accuracy and their energy."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from massfed.api.compound import EnergyUnit
from massfed.identification.domain import has_decimals
from massfed.identification.references import lab_of
from massfed.records.collision_energy import collision_energies
from massfed.records.overlay import ion_numbers
from massfed.records.record import Record
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats
from massfed.text import shorten

SEEN = 0.01
"""A weaker peak, as a share of its base peak, does not count as seen."""
ACCURATE_DA, NOMINAL_DA = 0.01, 0.45

_NORMALISED = re.compile(r"%|nce|normali[sz]ed|nominal", re.IGNORECASE)
_VOLTS = re.compile(r"(?<![a-z])k?e?v(?![a-z])", re.IGNORECASE)


class Measurement(NamedTuple):
    """A record, with the peaks that count as seen."""

    summary: RecordSummary
    record: Record
    lab: str
    is_accurate: bool
    mz: Floats
    heights: Floats

    @classmethod
    def of(cls, summary: RecordSummary, record: Record) -> "Measurement":
        heights = record.intensity / (record.intensity.max(initial=0) or 1)
        accuracy, seen = summary.mass_accuracy, heights >= SEEN
        is_accurate = accuracy != "nominal" and has_decimals(record.mz, 2 if accuracy else 3)
        return cls(summary, record, lab_of(summary), is_accurate, record.mz[seen], heights[seen])

    @property
    def unit(self) -> EnergyUnit | None:
        text = self.summary.collision_energy or ""
        return "normalised" if _NORMALISED.search(text) else "eV" if _VOLTS.search(text) else None

    @property
    def activation(self) -> str | None:
        tags = ("FRAGMENTATION_MODE", "FRAGMENTATION_METHOD")
        stated = self.record.value("AC$MASS_SPECTROMETRY", *tags)
        named = re.search(r"\b(CID|HCD)\b", self.summary.collision_energy or "")
        return shorten(stated.upper(), 24) if stated else named[1] if named else None

    @property
    def energies(self) -> list[float]:
        """The ends of each step or ramp that it states, in order."""
        spans = collision_energies(self.summary.collision_energy)
        return sorted({end for span in spans for end in span})

    def heights_at(self, mz: Floats, is_accurate: bool) -> Floats:
        """The height of its highest peak at each m/z, as near as both sides' masses allow."""
        window = ACCURATE_DA if is_accurate and self.is_accurate else NOMINAL_DA
        near = np.abs(mz[:, None] - self.mz) <= window
        return np.asarray((near * self.heights).max(axis=1, initial=0))


def shared_ions(measurements: Sequence[Measurement], most: int) -> tuple[Floats, bool]:
    """The m/z of the strongest ions of these records, and whether those are accurate.

    Each lab counts once, however many records it has.
    """
    accurate = [each for each in measurements if each.is_accurate and len(each.mz)]
    chosen = accurate or list(measurements)
    mz, heights = (np.concatenate(column) for column in zip(*(m[-2:] for m in chosen), strict=True))
    if not len(mz):
        return mz, False
    _, labs = np.unique([each.lab for each in chosen], return_inverse=True)
    order = mz.argsort(kind="stable")
    mz, heights, labs = mz[order], heights[order], labs.repeat([len(m.mz) for m in chosen])[order]
    ions = ion_numbers(mz, heights, bool(accurate))
    highest = np.zeros((ions[-1] + 1, labs.max() + 1))
    np.maximum.at(highest, (ions, labs), heights)
    centres = np.bincount(ions, mz * heights) / np.bincount(ions, heights)
    strongest = np.argsort(-highest.sum(axis=1), kind="stable")[:most]
    return centres[strongest].round(4 if accurate else 1), bool(accurate)
