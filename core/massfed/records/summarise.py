"""From a record to the summary that hits show."""

from math import isfinite

from massfed.chemistry.formula import monoisotopic_mass
from massfed.chemistry.structure import inchikey_of
from massfed.records.record import Record
from massfed.records.summary import RecordSummary

MAX_FIELD_LENGTH = 4000
"""Keeps a list of hits small whatever a record holds. The record itself is never cut."""


def summarise(record: Record, library: str) -> RecordSummary:
    """A record's summary, with the mass and any missing InChIKey computed, and long text cut."""

    def cut(text: str | None) -> str | None:
        return text and text[:MAX_FIELD_LENGTH]

    formula, smiles, seconds = record.formula, record.smiles, record.retention_time
    structure = None if (inchikey := record.inchikey) else record.inchi or smiles
    return RecordSummary(
        accession=record.accession,
        title=cut(record.title),
        name=cut(record.name),
        formula=cut(formula),
        inchikey=inchikey_of(structure) if structure else inchikey,
        library=library,
        license=cut(record.license),
        authors=cut(record.authors),
        smiles=smiles if smiles and len(smiles) <= MAX_FIELD_LENGTH else None,
        exact_mass=monoisotopic_mass(formula) if formula else None,
        instrument_type=cut(record.instrument_type),
        ms_type=cut(record.ms_type),
        ion_mode=record.ion_mode,
        precursor_mz=record.precursor_mz,
        adduct=cut(record.adduct),
        collision_energy=cut(record.collision_energy),
        splash=record.splash,
        source_id=cut(record.source_id),
        retention_time=seconds if seconds and isfinite(seconds) else None,
        retention_index=record.retention_index,
        column=cut(record.column),
        ccs=record.ccs,
        derivative=cut(record.derivative),
        instrument=cut(record.instrument),
    )
