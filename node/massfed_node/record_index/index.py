"""The rows of a collection that meet a record query."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rdkit import rdBase

from massfed.api.record_search import PEAK_CRITERIA, RecordQuery
from massfed.chemistry.formula_pattern import parse_formula_pattern
from massfed.chemistry.substructure import read_substructure
from massfed.chemistry.substructure_query import SubstructureQuery
from massfed.records.accession import fold_id, short_accession
from massfed.records.search_terms import compound_classes, fold, link_words
from massfed_node.record_index.dictionary_encoding import Rows, TermIndex
from massfed_node.record_index.formulas import FormulaTable
from massfed_node.record_index.peaks import PeakFinder
from massfed_node.record_index.screens import Screens
from massfed_node.record_index.structures import Structures
from massfed_node.snapshot.arrays import Arrays, StringColumn, section
from massfed_node.snapshot.catalogue import Catalogue
from massfed_node.snapshot.filtering import Mask
from massfed_protos.record_search import keys_of

RECORD_INDEX_FORMAT = f"5r{rdBase.rdkitVersion}"
"""Fingerprints and binary molecules hold only for the RDKit that made them."""

# More than the values that a query can have, so that the name decides first.
_RANKS_PER_NAME = 256


class Found(NamedTuple):
    """The rows that meet a query, each with its rank."""

    rows: Rows
    """In accession order."""
    ranks: NDArray[np.uint16]
    """Lower for a closer name, and then for fewer values missed."""


class RecordIndex:
    """The record search over one collection.

    The `*_keys` arrays have 64-bit hashes, by which a gateway counts once what two nodes share.
    """

    def __init__(self, catalogue: Catalogue, arrays: Arrays, structures: Structures) -> None:
        self.accession_keys = arrays["accessions"]
        self.splash_keys = arrays["splashes"]
        self.inchi_keys = arrays["inchis"]
        self.compound_codes = arrays["compounds.codes"]
        self.compound_keys = arrays["compounds.keys"]
        self.facets = {
            n: (arrays[f"{n}.codes"], StringColumn(n, arrays))
            for n in ("compound_class", "ontology")
        }
        self.by_name = arrays["by_name"]
        self.sorting_names = StringColumn("sorting_names", arrays)
        self.name_places = arrays["name_places"]
        """Each row's place among the `sorting_names`, which are distinct and in order."""
        self._catalogue = catalogue
        self._short_accession_keys = arrays["short_accessions"]
        self._source_id_keys = arrays["source_ids"]
        self._terms = {n: TermIndex(n, arrays) for n in ("names", "links", "classes", "inchikeys")}
        self._formulas = FormulaTable(section("formulas", arrays))
        self._ions = FormulaTable(section("ions", arrays))
        self._screens = Screens(section("screens", arrays))
        self._structure_codes = arrays["structures"]
        self._structures = structures

    def search(
        self, query: RecordQuery, allowed: Mask | None, check_time: Callable[[], None]
    ) -> Found:
        """Find the rows among those `allowed` that meet every criterion.

        Cheap criteria go first, and leave the costly ones fewer records to test.
        """
        mask = np.ones(len(self._catalogue), dtype=np.bool_) if allowed is None else allowed.copy()
        for meets in self._masks(query):
            mask &= meets
        rows = np.flatnonzero(mask)
        ranks = self._name_ranks(query.name, rows)
        finder = self.peak_finder(query, check_time)
        for criterion in PEAK_CRITERIA:
            values = getattr(query, criterion)
            missed = np.zeros(len(rows), dtype=np.uint16)
            for value in values:
                missed += finder.find(criterion, value, rows)[:, 0] < 0
                kept = missed < (1 if query.match == "all" else len(values))
                rows, ranks, missed = rows[kept], ranks[kept], missed[kept]
            ranks += missed
        if query.substructure is not None:
            wanted = SubstructureQuery(query.substructure, query.pi_electrons)
            read_substructure(*wanted)
            if len(rows):
                kept = self._structures.containing(wanted, self._structure_codes[rows], check_time)
                rows, ranks = rows[kept], ranks[kept]
        return Found(rows, ranks)

    def peak_finder(
        self, query: RecordQuery, check_time: Callable[[], None], strongest: bool = False
    ) -> PeakFinder:
        table = self._catalogue.table
        return PeakFinder(table, self._screens, self._ions, query, check_time, strongest)

    def _masks(self, query: RecordQuery) -> Iterator[Mask]:
        """Yield a mask of rows for each criterion that needs neither peaks nor structures."""
        terms, formulas = self._terms, self._formulas
        if query.name is not None:
            yield terms["names"].containing(fold(query.name))
        if query.compound_class is not None:
            for each in compound_classes(query.compound_class) or [query.compound_class]:
                yield terms["classes"].containing(fold(each))
        if query.link is not None:
            yield terms["links"].containing(f" {link_words(query.link)}\n")
        if inchikey := query.identifier("inchikey"):
            yield terms["inchikeys"].containing(f"\n{inchikey.upper()}")
        if inchi := query.identifier("inchi"):
            yield self.inchi_keys == keys_of([inchi])
        if splash := query.identifier("splash"):
            yield self.splash_keys == keys_of([splash.lower()])
        if asked := query.record_id:
            yield self._with_accession(asked) | (self._source_id_keys == keys_of([fold_id(asked)]))
        if query.formula is not None:
            yield formulas.matching(parse_formula_pattern(query.formula)).take(formulas.codes)
        if (mass := query.exact_mass) is not None:
            near = abs(formulas.masses - mass) <= query.peak_tolerance.window(mass)
            yield near.take(formulas.codes)

    def _with_accession(self, asked: str) -> Mask:
        """The rows with this accession, in any letter case.

        An old accession finds the new one and the reverse, but never another contributor's.
        """
        asked = asked.upper()
        short = short_accession(asked)
        mask: Mask = self._short_accession_keys == keys_of([short])
        if short != asked:
            for row in np.flatnonzero(mask):
                mask[row] = self._catalogue.accessions[row].decode().upper() in (asked, short)
        return mask

    def _name_ranks(self, name: str | None, rows: Rows) -> NDArray[np.uint16]:
        """Rank each row by how closely one of its names matches.

        The whole name is best, then its start, then any part; of each, a first name before a
        synonym.
        """
        if name is None or not len(rows):
            return np.zeros(len(rows), dtype=np.uint16)
        masks = []
        for pattern in ("\n{}\n", "\n{}", "{}"):
            anywhere, first = self._terms["names"].containing_and_in_first(
                pattern.format(fold(name))
            )
            masks += [first[rows], anywhere[rows]]
        closeness = np.zeros(len(rows), dtype=np.uint16)
        for level, mask in reversed(list(enumerate(masks))):
            closeness[mask] = level
        return closeness * np.uint16(_RANKS_PER_NAME)
