"""A compound's records as one answer."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from massfed.api.compound import CompoundAnswer, Coverage, Isomer, Stereoisomer
from massfed.chemistry.inchikey import stereo_part
from massfed.compounds.ions import describe_ion, diagnostic_ions
from massfed.compounds.measurements import Measurement
from massfed.compounds.naming import commonest_name, ion_label, names_by_use
from massfed.records.summary import RecordSummary

T = TypeVar("T")

_MAX_NAMES = 12


def grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    """The items by key, the largest group first."""
    groups: dict[str, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return dict(sorted(groups.items(), key=lambda pair: (-len(pair[1]), pair[0])))


def describe_compound(
    key: str, family: Sequence[RecordSummary], measurements: Sequence[Measurement]
) -> CompoundAnswer:
    """Build a compound's answer from its records. The caller fills in nodes and isomers.

    `family` has the records of every stereoisomer.
    """
    summaries = [each.summary for each in measurements]
    name = commonest_name(summaries)
    # The structure is that which the commonest name goes with most often.
    named = [
        m for m in measurements if (m.summary.name or "").casefold() == (name or "").casefold()
    ]
    typical = next(
        iter(grouped(named or measurements, lambda m: m.summary.inchikey or "").values())
    )
    example = max(typical, key=lambda m: (bool(m.summary.smiles), len(m.record.links)))
    ions = [
        describe_ion(*pair)
        for pair in grouped(measurements, lambda m: ion_label(m.summary)).items()
    ]
    return CompoundAnswer(
        key=key,
        name=name,
        names=names_by_use(summaries)[:_MAX_NAMES],
        formula=Counter(each.formula for each in summaries).most_common(1)[0][0],
        exact_mass=example.summary.exact_mass,
        smiles=example.summary.smiles,
        inchi=example.record.inchi,
        inchikey=example.summary.inchikey,
        described_by=example.summary.accession,
        spectra=len(measurements),
        spectra_used=len(measurements),
        stereoisomers=[
            Stereoisomer(next(iter(grouped(each, _key))), commonest_name(each), len(each))
            for each in grouped(family, lambda record: stereo_part(_key(record))).values()
        ],
        coverage=[
            Coverage(
                library=library,
                spectra=len(records),
                instrument_types=list(
                    grouped(records, lambda r: r.instrument_type or "not stated")
                ),
                ions=list(grouped(records, ion_label)),
                licenses=list(grouped(records, lambda r: r.license or "no licence stated")),
            )
            for library, records in grouped(summaries, lambda each: each.library).items()
        ],
        ions=sorted(ions, key=lambda ion: -len(ion.labs)),
        compared_ion=None,
        complete=True,
        nodes=[],
    )


def _key(record: RecordSummary) -> str:
    return record.inchikey or ""


def describe_isomer(
    records: Sequence[RecordSummary],
    ours: Sequence[Measurement],
    theirs: Sequence[Measurement],
    precursor_mz: float | None,
) -> Isomer:
    """Describe an isomer, with the fragments that tell its spectra of one ion from `ours`."""
    name = commonest_name(records)
    example = next(each for each in records if each.name == name or name is None)
    return Isomer(
        key=example.compound,
        name=name,
        smiles=example.smiles,
        library=example.library,
        compared_spectra=len(theirs),
        only_here=diagnostic_ions(ours, theirs, precursor_mz) if theirs else [],
        only_there=diagnostic_ions(theirs, ours, precursor_mz) if theirs else [],
    )
