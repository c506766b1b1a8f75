"""Made-up answers, for the reports."""

import io

from massfed.api.hits import Hit
from massfed.api.identify import Candidate, Evidence, IdentifyAnswer, IdentifyParameters
from massfed.api.nodes import NodeStatus
from massfed.api.spectrum_search import SearchParameters, SpectrumAnswer
from massfed.reports.writers import write_results
from massfed.spectrum import Spectrum
from tests.support.builders import CAFFEINE_PEAKS

UP = NodeStatus("north", "ok", 1.0)
DOWN = NodeStatus("south", "timeout", 9.0)


def query(**fields):
    stated = {"id": "q", "index": 4, "precursor_mz": 195.0877, "ion_mode": "positive"}
    return Spectrum.from_peaks(CAFFEINE_PEAKS, **(stated | fields))


def hit(compound="A", score=0.95, **fields):
    stated = {
        "accession": f"MSBNK-Lab-{compound}{round(score * 100)}",
        "name": f"Compound {compound}",
        "formula": "C8H10N4O2",
        "exact_mass": 194.080376,
        "inchikey": f"{compound * 14}-UHFFFAOYSA-N",
        "library": "Lab",
        "license": "CC BY",
        "authors": "Test Laboratory",
        "instrument_type": "LC-ESI-QTOF",
        "ion_mode": "positive",
        "precursor_mz": 195.0877,
        "adduct": "[M+H]+",
        "node": "north",
        "matched_peaks": 3,
    }
    return Hit(score=score, **(stated | fields))


def searched(*hits, nodes=(UP,), **settings):
    return SpectrumAnswer(
        hits=list(hits),
        nodes=list(nodes),
        complete=DOWN not in nodes,
        parameters=SearchParameters(**{"precursor_mz": 195.0877} | settings),
    )


def identified(*chances, alike=()):
    """`chances` are `(hit, probability)`; `alike` are hits that the first is like."""
    candidates = [
        Candidate(
            inchikey=best.inchikey,
            name=best.name,
            formula=best.formula,
            probability=probability,
            evidence=Evidence(
                best_spectra=[best],
                spectra=2,
                labs=["Lab"],
                matched_mz=[138.0662],
                unexplained_mz=[],
                explained_intensity=1.0,
            ),
            indistinguishable_from=[] if position else [each.inchikey for each in alike],
        )
        for position, (best, probability) in enumerate(chances)
    ]
    return IdentifyAnswer(
        candidates=candidates,
        summary="A summary.",
        nodes=[UP],
        complete=True,
        parameters=IdentifyParameters(
            tolerance=0.02, precursor_tolerance=0.02, precursor_mz=195.0877
        ),
    )


def written(format, *results, **options):
    out = io.StringIO()
    write_results(out, format, results, **options)
    return out.getvalue()


def mztab_metadata(text):
    return dict(line.split("\t")[1:] for line in text.split("\n") if line.startswith("MTD"))


def mztab_rows(text, prefix):
    """The rows of one table as dicts."""
    header = {"SML": "SMH", "SMF": "SFH", "SME": "SEH"}[prefix]
    names, *rows = (
        line.split("\t")[1:] for line in text.split("\n") if line.startswith((header, prefix))
    )
    return [dict(zip(names, row, strict=True)) for row in rows]
