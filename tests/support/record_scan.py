"""The record search done the slow and obvious way, one record at a time, and queries to ask it."""

import random
from functools import cache
from itertools import combinations, product

import numpy as np
from rdkit import Chem

from massfed.chemistry.annotation import annotate_peaks, can_lose, can_yield
from massfed.chemistry.elements import ELECTRON_MASS, atom_mass
from massfed.chemistry.formula import Formula, formula_or_none, parse_formula
from massfed.records.ion import record_ion
from massfed.records.search_terms import fold

SEARCH = "/api/v1/search/records"
_ion = cache(record_ion)


def all_hits(gateway, query, limit=1000):
    """The hits of every page, having checked that each page is full and states the same total."""
    hits, totals, cursor = [], set(), None
    while True:
        page = gateway.ok(SEARCH, query | {"limit": limit, "cursor": cursor})
        assert page["complete"] and page["exact_counts"], page["nodes"]
        hits += page["hits"]
        totals.add(page["total"])
        if (cursor := page["next_cursor"]) is None:
            assert totals == {len(hits)}
            return hits
        assert len(page["hits"]) == limit


def strong_peaks(record, least=100):
    kept = (record.intensity > 0) & (record.intensity * 999 >= least * record.intensity.max())
    return record.mz[kept]


def meets(record, query):
    """Whether a record meets the name, mass and peak criteria of a query given as plain values."""
    ppm = query.get("unit") == "ppm"
    tolerance = query.get("tolerance", 20 if ppm else 0.3)
    formula_ppm = query.get("formula_tolerance_ppm", 50)

    def near(values, wanted, scale):
        return np.any(abs(values - wanted) <= tolerance * (scale * 1e-6 if ppm else 1) + 1e-6)

    def difference(value):
        light, heavy = np.triu_indices(len(mz), 1)
        return near(mz[heavy] - mz[light], value, mz[heavy])

    def ion_formula(text):
        ion, fragment = _ion(record), parse_formula(text)
        if ion is None or not can_yield(ion, fragment):
            return False
        charged = fragment.with_charge(fragment.charge or int(np.sign(ion.charge)))
        return _fits(mz, charged.mz, formula_ppm).any()

    if "name" in query and not any(fold(query["name"]) in fold(name) for name in record.names):
        return False
    if mass := query.get("exact_mass"):
        formula = formula_or_none(record.formula)
        if not formula or not near(formula.monoisotopic_mass, mass, mass):
            return False
    mz, precursor = strong_peaks(record, query.get("min_intensity", 100)), record.precursor_mz
    tests = {
        "peaks": lambda value: near(mz, value, value),
        "peak_differences": difference,
        "neutral_losses": lambda value: precursor and near(precursor - mz, value, precursor),
        "ion_formulas": ion_formula,
        "loss_formulas": lambda text: _loses(_ion(record), parse_formula(text), mz, formula_ppm),
    }
    combine = any if query.get("match") == "any" else all
    return all(combine(map(test, query[name])) for name, test in tests.items() if name in query)


def _fits(measured, calculated, ppm):
    return abs(measured - calculated) <= calculated * ppm * 1e-6 + 1e-6


def _loses(ion, loss, mz, ppm):
    if ion is None or not ion.contains(loss):
        return False
    if can_lose(ion, loss) and _fits(mz, ion.minus(loss).mz, ppm).any():
        return True
    lost, rest = loss.monoisotopic_mass, ion.minus(loss)
    for light, heavy in combinations(mz.tolist(), 2):
        if abs(heavy - light - lost) > 3 * heavy * ppm * 1e-6:
            continue
        masses = _subformula_masses(rest.atoms) - np.sign(ion.charge) * ELECTRON_MASS
        for counts in np.argwhere(_fits(light, masses, ppm) & _fits(heavy, masses + lost, ppm)):
            lighter = dict(zip(rest.counts, counts.tolist(), strict=True))
            heavier = {a: lighter.get(a, 0) + loss.counts.get(a, 0) for a in ion.counts}
            if can_yield(ion, Formula.of(lighter)) and can_yield(ion, Formula.of(heavier)):
                return True
    return False


def _subformula_masses(atoms):
    masses = np.zeros(())
    for atom, count in atoms:
        masses = np.add.outer(masses, np.arange(count + 1) * atom_mass(atom))
    return masses


def peak_queries(records, seed, rounds):
    """Queries of every kind of mass, with every setting, each made to find one of the records."""
    rng = random.Random(seed)
    settings = [
        {},
        {"tolerance": 0.005, "min_intensity": 60},
        {"unit": "ppm", "min_intensity": 10, "formula_tolerance_ppm": 10},
        {"tolerance": 1.7, "match": "any", "min_intensity": 400, "formula_tolerance_ppm": 400},
    ]
    for _, setting in product(range(rounds), settings):
        fragments = []
        while len(fragments) < 3:
            record = rng.choice(records)
            mz, ion = strong_peaks(record, setting.get("min_intensity", 100)), _ion(record)
            if ion and record.precursor_mz:
                mz = mz[mz < record.precursor_mz - 2][-8:]
                fragments = [each.formula for each in annotate_peaks(ion, mz, 8) if each]
        low, middle, high = sorted(rng.sample(mz.tolist(), 3))
        yield setting | {"peaks": [low, high]}
        yield setting | {"peak_differences": [high - low, middle - low]}
        yield setting | {"neutral_losses": [record.precursor_mz - middle]}
        yield setting | {"ion_formulas": [fragments[0].hill, fragments[1].ion_text]}
        yield setting | {"loss_formulas": [ion.minus(fragments[-1]).hill]}
        yield setting | {"exact_mass": formula_or_none(record.formula).monoisotopic_mass}
        yield setting | {"name": fold(record.name)[:2], "peaks": [middle]}


@cache
def molecule(record):
    for read, text in ((Chem.MolFromSmiles, record.smiles), (Chem.MolFromInchi, record.inchi)):
        if text and (mol := _read(read, text)):
            return mol
    return None


@cache
def _read(read, text):
    return read(text)


def containing(records, test):
    """The accessions of the records whose molecule passes a test, which sees each one once."""
    test = cache(test)
    return {r.accession for r in records if (mol := molecule(r)) is not None and test(mol)}


def pi_electrons(atom):
    if atom.GetIsAromatic():
        return 1
    return sum(int(bond.GetBondTypeAsDouble()) - 1 for bond in atom.GetBonds())


def has_skeleton(smiles, option):
    """A test of molecules that tries every placing of the query's skeleton."""
    query = Chem.MolFromSmiles(smiles)
    skeleton = Chem.RWMol()
    for atom in query.GetAtoms():
        skeleton.AddAtom(Chem.AtomFromSmarts(f"[#{atom.GetAtomicNum()}]"))
    for bond in query.GetBonds():
        count = skeleton.AddBond(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())
        skeleton.ReplaceBond(count - 1, Chem.BondFromSmarts("~"))
    wanted = [pi_electrons(atom) for atom in query.GetAtoms()]
    agree = {"same": int.__eq__, "at_least": int.__ge__, "ignore": lambda has, wants: True}[option]

    def test(mol):
        pi = cache(lambda index: pi_electrons(mol.GetAtomWithIdx(index)))
        placings = mol.GetSubstructMatches(skeleton, uniquify=False, maxMatches=10**6)
        return any(all(map(agree, map(pi, atoms), wanted)) for atoms in placings)

    return test
