"""The evidence of the compounds that answers list."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from massfed.api.identify import Evidence
from massfed.identification.compounds import Ranking
from massfed.identification.electron_ionization import reverse_match
from massfed.identification.explained_peaks import explain
from massfed.identification.fragments import AGREEMENT, EI_AGREEMENT, NOMINAL_DA
from massfed.identification.plan import Plan
from massfed.identification.references import FoundReferences, lab_of
from massfed.spectrum import SpectrumTable, offsets_of

BEST_SPECTRA = 3


def add_evidence(
    plans: Sequence[Plan],
    rankings: Sequence[Ranking],
    queries: SpectrumTable,
    found: FoundReferences,
) -> None:
    """Fill in the evidence of each compound that an answer will list."""
    listed = [
        (query, compound)
        for query, (plan, ranking) in enumerate(zip(plans, rankings, strict=True))
        for compound in islice((c for c in ranking.compounds if c.best.score), plan.settings.limit)
    ]
    if not listed:
        return
    query, sizes = np.array([(query, len(each.references)) for query, each in listed]).T
    records = found.hits.records[[at for _, each in listed for at in each.references]]
    tolerance = np.array([ranking.tolerance for ranking in rankings])[query].repeat(sizes)
    windows = np.where(found.facts["is_accurate"][records], tolerance, NOMINAL_DA)
    explained = explain(queries, found.peaks, query, offsets_of(sizes), records, windows)

    scores, labs = found.hits.scores.tolist(), found.facts["lab"][found.hits.records].tolist()
    further = [[at for at in each.references[1:BEST_SPECTRA] if scores[at]] for _, each in listed]
    hits = iter(found.hits.hits([at for each in further for at in each]))
    one_of_each = dict(zip(labs, range(len(labs)), strict=True))
    lab_names = map(lab_of, found.hits.described(list(one_of_each.values())))
    names = dict(zip(one_of_each, lab_names, strict=True))
    for (number, compound), peaks, more in zip(listed, explained, further, strict=True):
        is_ei, references = rankings[number].treated_as == "ei", compound.references
        least = EI_AGREEMENT if is_ei else AGREEMENT
        compound.evidence = Evidence(
            best_spectra=[compound.best, *islice(hits, len(more))],
            spectra=len(references),
            labs=sorted({names[labs[at]] for at in references if scores[at] >= least}),
            matched_mz=peaks.matched_mz,
            unexplained_mz=peaks.unexplained_mz,
            explained_intensity=peaks.intensity,
        )
        if is_ei:
            spectra = plans[number].spectrum, found.spectrum(references[0])
            compound.evidence.reverse_match = reverse_match(*spectra)
