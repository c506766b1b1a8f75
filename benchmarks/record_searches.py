"""The median time of each kind of record search through a gateway.

python -m benchmarks.record_searches URL
"""

import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from rdkit import Chem

from massfed.api.parsing import parse_fields
from massfed.api.record_search import RecordQuery
from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula, formula_or_none, monoisotopic_mass
from massfed.chemistry.substructure import read_target
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.records.ion import record_ion
from massfed.records.record import Record
from massfed.records.search_terms import compound_classes, fold

SEED = 2010
Fields = dict[str, Any]


def record_search_medians(url: str, queries: int = 100) -> dict[str, float]:
    """Milliseconds by kind of search, over that many different queries made from real records."""
    searcher, rng = GatewaySearcher(url), random.Random(SEED)
    records = _sample(searcher, rng, 3 * queries)
    # Starts every node's matching process, as any first substructure search does.
    searcher.search_records(RecordQuery(substructure="[U]"))
    medians = {}
    for kind, make in KINDS.items():
        asked = list(islice(_different(make, records, rng), queries))
        ask = searcher.statistics if kind == "facets of a result" else searcher.search_records
        if asked:
            medians[kind] = statistics.median(_milliseconds(ask, query) for query in asked)
    for kind, group_by in (("browse records", None), ("browse compounds", "compound")):
        times, cursor = [], None
        for _ in range(queries):
            started = time.perf_counter()
            page = searcher.search_records(_query({"group_by": group_by, "cursor": cursor}))
            times.append((time.perf_counter() - started) * 1000)
            cursor = page.next_cursor
        medians[kind] = statistics.median(times)
    return medians


def _query(fields: Fields) -> RecordQuery:
    return parse_fields(RecordQuery, fields | {"strict": True})


def _milliseconds(ask: Callable[[RecordQuery], Any], query: RecordQuery) -> float:
    started = time.perf_counter()
    ask(query)
    return (time.perf_counter() - started) * 1000


def _sample(searcher: GatewaySearcher, rng: random.Random, count: int) -> list[Record]:
    accessions, cursor = [], None
    while cursor or not accessions:
        page = searcher.search_records(_query({"limit": 1000, "cursor": cursor}))
        if not page.hits:
            raise SystemExit("the gateway has no records")
        accessions += [hit.accession for hit in page.hits]
        cursor = page.next_cursor
    return [searcher.record(each) for each in rng.sample(accessions, min(count, len(accessions)))]


def _different(
    make: Callable[[Record, random.Random], Fields], records: list[Record], rng: random.Random
) -> Iterator[RecordQuery]:
    """No query comes twice, so that no cache answers it. Records that lack a field give none."""
    seen = set()
    for record in records:
        fields = make(record, rng)
        if all(fields.values()) and (query := _query(fields)) not in seen:
            seen.add(query)
            yield query


def _some(values: list[Any], rng: random.Random, most: int = 1) -> list[Any]:
    return rng.sample(values, min(rng.randint(1, most), len(values)))


def _one(values: list[Any], rng: random.Random) -> Any:
    return rng.choice(values) if values else None


def _strong(record: Record) -> list[float]:
    return list(record.mz[record.intensity * 999 >= 100 * record.intensity.max()].tolist())


def _name(record: Record, rng: random.Random) -> Fields:
    name = fold(record.name or "")
    start = rng.randrange(max(len(name) - 1, 1))
    return {"name": name[start : start + rng.randint(2, 12)]}


def _formula(record: Record, rng: random.Random) -> Fields:
    formula = formula_or_none(record.formula)
    atoms = formula.unlabelled().atoms if formula else ()
    return {"formula": "".join(f"{atom}{rng.choice([n, n, '*'])}" for atom, n in atoms)}


def _differences(record: Record, rng: random.Random) -> Fields:
    peaks = _strong(record)
    gaps = [round(b - a, 4) for a in peaks[:20] for b in peaks[:20] if b > a + 0.5]
    return {"peak_differences": _some(gaps, rng, 2)}


def _losses(record: Record, rng: random.Random) -> Fields:
    losses = [round((record.precursor_mz or 0) - mz, 4) for mz in _strong(record)]
    return {"neutral_losses": _some([loss for loss in losses if loss > 0.5], rng, 2)}


def _fragments(record: Record) -> list[tuple[Formula, Formula]]:
    ion = record_ion(record)
    found = annotate_peaks(ion, _strong(record)[:20]) if ion else []
    return [(ion, each.formula) for each in found if ion and each]


def _loss_formulas(record: Record, rng: random.Random) -> Fields:
    losses = [ion.minus(fragment) for ion, fragment in _fragments(record)]
    return {"loss_formulas": _some([loss.hill for loss in losses if loss and loss.atoms], rng)}


def _substructure(record: Record, rng: random.Random) -> Fields:
    """The part of the record's structure within two to four bonds of one atom."""
    mol = read_target(record.smiles or "")
    if mol is None:
        return {"substructure": None}
    Chem.Kekulize(mol, clearAromaticFlags=False)
    distances = Chem.GetDistanceMatrix(mol)[rng.randrange(mol.GetNumAtoms())]
    radius = rng.randint(2, 4)
    atoms = {atom for atom, distance in enumerate(distances) if distance <= radius}
    # Half an aromatic ring is no structure.
    rings = [
        set(ring)
        for ring in mol.GetRingInfo().AtomRings()
        if all(mol.GetAtomWithIdx(atom).GetIsAromatic() for atom in ring)
    ]
    while cut := [ring for ring in rings if ring & atoms and ring - atoms]:
        atoms.update(*cut)
    part = Chem.MolFragmentToSmiles(mol, sorted(atoms), kekuleSmiles=True, isomericSmiles=False)
    return {"substructure": part if read_target(part) else None}


KINDS: dict[str, Callable[[Record, random.Random], Fields]] = {
    "name": _name,
    "name, by compound": lambda record, rng: _name(record, rng) | {"group_by": "compound"},
    "formula": _formula,
    "exact mass": lambda record, rng: {"exact_mass": monoisotopic_mass(record.formula)},
    "InChIKey": lambda record, rng: {"inchikey": (record.inchikey or "")[: rng.choice([14, 27])]},
    "SPLASH": lambda record, rng: {"splash": record.splash},
    "link": lambda record, rng: {"link": _one([v for k, v in record.links if k == "CAS"], rng)},
    "compound class": lambda record, rng: {
        "compound_class": _one(compound_classes(record.value("CH$COMPOUND_CLASS") or ""), rng)
    },
    "accession": lambda record, rng: {"accession": record.accession},
    "peaks": lambda record, rng: {"peaks": _some(_strong(record), rng, 3)},
    "peak differences": _differences,
    "neutral losses": _losses,
    "ion formulas": lambda record, rng: {
        "ion_formulas": _some([fragment.hill for _, fragment in _fragments(record)], rng, 2)
    },
    "loss formulas": _loss_formulas,
    "substructure": _substructure,
    "substructure, π electrons": lambda record, rng: (
        _substructure(record, rng) | {"pi_electrons": rng.choice(["same", "at_least", "ignore"])}
    ),
    "facets of a result": _name,
}


if __name__ == "__main__":
    for name, median in record_search_medians(sys.argv[1]).items():
        print(f"{name:<28}{median:8.1f} ms")
