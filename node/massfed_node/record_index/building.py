"""Building the record index of one collection. Costly work is done once for each distinct value."""

import numpy as np

from massfed.api.filters import Collection
from massfed.chemistry.formula import formula_or_none
from massfed.records.accession import fold_id, short_accession
from massfed.records.search_terms import compound_classes, fold, link_terms, ontology_path
from massfed.records.summary import compound_key
from massfed.spectrum import SpectrumTable
from massfed_node.record_index.dictionary_encoding import DictionaryEncoder, build_terms
from massfed_node.record_index.formulas import build_formulas
from massfed_node.record_index.ions import build_ions
from massfed_node.record_index.screens import build_screens
from massfed_node.record_index.structures import StructureBuilder
from massfed_node.snapshot.arrays import Arrays, NamedArrays, pack_strings, prefixed, section
from massfed_node.store.store import LiveRecords
from massfed_protos.record_search import keys_of, sorting_name

MAX_CLASS_LENGTH = 1000


def build_record_index(
    store: LiveRecords,
    collection: Collection,
    table: SpectrumTable,
    structures: StructureBuilder,
    previous: Arrays,
) -> NamedArrays:
    """Yield the arrays of a `RecordIndex`.

    `previous` is this collection's index in an earlier snapshot, or empty.
    """
    yield from prefixed("ions", build_ions(store, collection, section("ions", previous)))
    yield from prefixed("screens", build_screens(table))
    yield from _identifiers(store, collection)
    yield from _descriptions(store, collection)
    yield from _chemistry(store, collection, structures)


def _identifiers(store: LiveRecords, collection: Collection) -> NamedArrays:
    """Yield the keys of accessions, ids, SPLASHes and compounds, the InChIKeys and name order."""
    accessions, source_ids, splashes = [], [], []
    compounds, inchikeys, names = (
        DictionaryEncoder[str](),
        DictionaryEncoder[str](),
        DictionaryEncoder[str | None](),
    )
    for accession, source_id, splash, inchikey, name, formula in store.live_rows(
        collection, "accession", "source_id", "splash", "inchikey", "name", "formula"
    ):
        accessions.append(accession)
        source_ids.append(source_id and fold_id(source_id))
        splashes.append(splash)
        compounds.add(compound_key(inchikey, name, formula, accession))
        inchikeys.add(inchikey or "")
        names.add(name)
    yield "accessions", keys_of(accessions)
    yield "short_accessions", keys_of(short_accession(each).upper() for each in accessions)
    yield "source_ids", keys_of(source_ids)
    yield "splashes", keys_of(splashes)
    yield "compounds.codes", compounds.codes
    yield "compounds.keys", keys_of(compounds.values)
    yield from build_terms("inchikeys", inchikeys.codes, ([key] for key in inchikeys.values))
    spellings = [sorting_name(name) for name in names.values]
    positions = {name: position for position, name in enumerate(sorted(set(spellings)))}
    alphabetical = np.array([positions[name] for name in spellings], dtype=np.int32)[names.codes]
    yield "name_places", alphabetical
    yield from pack_strings("sorting_names", (name.encode() for name in positions))
    yield "by_name", np.argsort(alphabetical, kind="stable").astype(np.int32)


def _descriptions(store: LiveRecords, collection: Collection) -> NamedArrays:
    """Yield the term indexes of names, database links and compound classes."""
    names, links, classes = (
        DictionaryEncoder[str](),
        DictionaryEncoder[str](),
        DictionaryEncoder[str](),
    )
    for row in store.live_rows(collection, "names", "links", "compound_class"):
        names.add(row[0])
        links.add(row[1])
        classes.add((row[2] or "")[:MAX_CLASS_LENGTH])
    yield from build_terms("names", names.codes, map(_name_terms, names.values))
    yield from build_terms("links", links.codes, map(_link_terms, links.values))
    paths, both = DictionaryEncoder[str](), DictionaryEncoder[tuple[int, int]]()
    for lines in links.values:
        paths.add(ontology_path(lines)[:MAX_CLASS_LENGTH])
    path_codes = paths.codes[links.codes]
    for pair in zip(classes.codes.tolist(), path_codes.tolist(), strict=True):
        both.add(pair)
    stated, in_ontology = list(classes.values), list(paths.values)
    terms = (map(fold, compound_classes(f"{stated[a]};{in_ontology[b]}")) for a, b in both.values)
    yield from build_terms("classes", both.codes, terms)
    for facet, codes, values in (
        ("compound_class", classes.codes, stated),
        ("ontology", path_codes, in_ontology),
    ):
        yield f"{facet}.codes", codes
        yield from pack_strings(facet, (value.encode() for value in values))


def _name_terms(lines: str) -> list[str]:
    return [fold(name) for name in lines.split("\n") if name != "N/A"]


def _link_terms(lines: str) -> list[str]:
    """The search terms of a record's database links.

    Each follows a space, so that a query can match whole words from any of them on.
    """
    return [f" {term}" for link in lines.split("\n") for term in link_terms(link)]


def _chemistry(
    store: LiveRecords, collection: Collection, structures: StructureBuilder
) -> NamedArrays:
    """Yield the formula table, the InChI keys and each row's structure number."""
    formulas, notations = (
        DictionaryEncoder[str | None](),
        DictionaryEncoder[tuple[str | None, str | None]](),
    )
    for formula, smiles, inchi in store.live_rows(collection, "formula", "smiles", "inchi"):
        formulas.add(formula)
        notations.add((smiles, inchi))
    parsed = [formula_or_none(formula) for formula in formulas.values]
    yield from prefixed("formulas", build_formulas(formulas.codes, parsed))
    inchis = (inchi and inchi.removeprefix("InChI=") for _, inchi in notations.values)
    yield "inchis", keys_of(inchis)[notations.codes]
    codes = [structures.code(*notation) for notation in notations.values]
    yield "structures", np.array(codes, dtype=np.int32)[notations.codes]
