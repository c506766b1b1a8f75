"""Judging an mzTab-M file's terms by the published vocabulary and mapping."""

import re
from functools import cache
from xml.etree import ElementTree

from tests.support.answers import mztab_metadata, mztab_rows
from tests.support.shared_data import shared


@cache
def _vocabulary():
    terms = {}
    for stanza in shared("reference/psi-ms.obo").read_text("utf-8").split("[Term]")[1:]:
        accession, name = re.findall(r"^(?:id|name): (.*)", stanza, re.M)[:2]
        terms[accession] = name, re.findall(r"^is_a: (\S+)", stanza, re.M)
    return terms


def _ancestors(accession):
    parents = _vocabulary().get(accession, ("", []))[1]
    return {*parents, *(each for parent in parents for each in _ancestors(parent))}


def _plain(name):
    return re.sub(r"\[\d+\]|[^a-z]", "", name.lower())


def assert_terms_allowed(text):
    """Returns the accessions that the file uses."""
    mapping = ElementTree.parse(shared("reference/mzTab_2_0-M_mapping.xml"))
    rules = {
        _plain(re.sub(r"^/\w+|/@param(eter)?$", "", rule.get("cvElementPath"))): list(rule)
        for rule in mapping.iter("CvMappingRule")
    }
    cells = list(mztab_metadata(text).items())
    for prefix in ("SML", "SMF", "SME"):
        cells += [cell for row in mztab_rows(text, prefix) for cell in row.items()]
    used = set()
    for place, value in set(cells):
        if term := re.match(r"\[\w+, (\S+), (.+?),", value):
            accession = term[1]
            assert _vocabulary()[accession][0] == term[2]
            # The mapping forbids `ms level` itself, which the specification demands.
            assert (place, accession) == ("ms_level", "MS:1000511") or any(
                (root.get("useTerm") == "true" and root.get("termAccession") == accession)
                or root.get("termAccession") in _ancestors(accession)
                for root in rules[_plain(place)]
            ), (place, value)
            used.add(accession)
    return used
