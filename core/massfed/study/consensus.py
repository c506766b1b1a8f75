"""A feature's identity, from what its spectrum in each sample matched."""

from collections import Counter
from collections.abc import Sequence

from massfed.api.hits import Match
from massfed.identification.levels import TENTATIVE
from massfed.reports.annotation import Annotation
from massfed.reports.features import Feature
from massfed.study.alignment import AlignedIon


def merge(aligned: AlignedIon, searched: Sequence[Feature], runs: int) -> Feature:
    """Combine the search results of an ion's spectra in all samples into one feature.

    `searched` holds the feature of each of the aligned spectra, the most intense first.
    """
    annotation = _consensus([feature.annotation for feature in searched])
    named = {match.hit.accession for match in annotation.compounds}
    spectra = [spectrum for feature in searched for spectrum in feature.spectra]
    # With every match of every sample, the evidence would grow past what any reader opens.
    for spectrum in spectra[1:]:
        spectrum.matches = [m for m in spectrum.matches if m.rank == 1 or m.hit.accession in named]
    return Feature(
        mz=aligned.mz,
        mz_source="precursor",
        charge=next((feature.charge for feature in searched if feature.charge), None),
        ion_mode=searched[0].ion_mode,
        retention_time=aligned.time,
        retention_span=aligned.span,
        abundances=[_rounded(aligned.abundance(run)) for run in range(runs)],
        annotation=annotation,
        spectra=spectra,
        missing_nodes=sorted({node for feature in searched for node in feature.missing_nodes}),
    )


def _rounded(abundance: float | None) -> float | None:
    """Round to six significant figures, which is more than any detector gives."""
    return abundance and float(f"{abundance:.6g}")


def _consensus(annotations: Sequence[Annotation]) -> Annotation:
    """The compound that most samples name, and any that at least half as many name."""
    votes: Counter[str] = Counter()
    best: dict[str, Match] = {}
    named = [match for annotation in annotations for match in annotation.compounds]
    for match in sorted(named, key=lambda each: (each.probability or 0, each.hit.score))[::-1]:
        votes[match.hit.compound] += 1
        best.setdefault(match.hit.compound, match)
    if not votes:
        return Annotation()
    leading = [name for name, count in votes.most_common() if 2 * count >= max(votes.values())]
    levels = [
        e.reliability
        for e in annotations
        if e.compounds and e.compounds[0].hit.compound == leading[0]
    ]
    level = min(levels, default=TENTATIVE) if len(leading) == 1 else TENTATIVE
    return Annotation(level, [best[name] for name in leading])
