"""Where other databases show what a record refers to."""

import re
from typing import NamedTuple
from urllib.parse import quote

from massfed.records.record import Record
from massfed.records.vocabulary import standard_license

_PUBCHEM = "https://pubchem.ncbi.nlm.nih.gov"
# A record's subtag: the database's name, the shape of its identifiers, and their URL. Only an
# identifier of that shape becomes a link, so a record cannot choose where a link leads.
_DATABASES = [
    ("CAS", "CAS", r"(\d{2,7}-\d\d-\d)", "https://commonchemistry.cas.org/detail?cas_rn={}"),
    ("CAYMAN", "Cayman", r"(\d+)", "https://www.caymanchem.com/product/{}"),
    ("CHEBI", "ChEBI", r"(?:CHEBI:)?(\d+)", "https://www.ebi.ac.uk/chebi/CHEBI:{}"),
    ("CHEMBL", "ChEMBL", r"(CHEMBL\d+)", "https://www.ebi.ac.uk/chembl/explore/compound/{}"),
    ("CHEMPDB", "PDB ligand", r"([A-Z\d]{1,5})", "https://www.rcsb.org/ligand/{}"),
    ("CHEMSPIDER", "ChemSpider", r"(\d+)", "https://www.chemspider.com/Chemical-Structure.{}.html"),
    ("COMPTOX", "CompTox", r"(DTXSID\d+)", "https://comptox.epa.gov/dashboard/chemical/details/{}"),
    ("HMDB", "HMDB", r"(HMDB\d+)", "https://hmdb.ca/metabolites/{}"),
    ("KEGG", "KEGG", r"([CDG]\d{5})", "https://www.kegg.jp/entry/{}"),
    (
        "KNAPSACK",
        "KNApSAcK",
        r"(C\d{8})",
        "https://www.knapsackfamily.com/knapsack_core/information.php?word={}",
    ),
    ("LIPIDMAPS", "LIPID MAPS", r"(LM\w+)", "https://www.lipidmaps.org/databases/lmsd/{}"),
    ("PUBCHEM", "PubChem", r"CID:?(\d+)", _PUBCHEM + "/compound/{}"),
    ("PUBCHEM", "PubChem", r"SID:?(\d+)", _PUBCHEM + "/substance/{}"),
    ("ZINC", "ZINC", r"(ZINC\d+)", "https://zinc.docking.org/substances/{}/"),
    (
        "NCBI-TAXONOMY",
        "NCBI Taxonomy",
        r"(\d+)",
        "https://www.ncbi.nlm.nih.gov/Taxonomy/Browser/wwwtax.cgi?id={}",
    ),
]
_DOI = re.compile(r"\b10\.\d{4,9}/[^\s\]\"<>]+")


class Link(NamedTuple):
    """A text to show, with the URL that it links to if there is one."""

    text: str
    url: str | None = None


def database_links(record: Record) -> dict[str, list[Link]]:
    """A record's identifiers in other databases, as links, by the database's name."""
    links: dict[str, list[Link]] = {}
    for subtag, value in [*record.links, *record.subtags("SP$LINK")]:
        known = [row for row in _DATABASES if row[0] == subtag.upper()]
        if known:
            words = re.sub(r"([CS]ID:?) +", r"\1", value).split()
            links.setdefault(known[0][1], []).extend(_link(word, known) for word in words)
        elif subtag.upper() != "INCHIKEY":
            links.setdefault(subtag, []).append(Link(value))
    if record.inchikey and "PubChem" not in links:
        links["PubChem"] = [Link("Look up the InChIKey", f"{_PUBCHEM}/#query={record.inchikey}")]
    return links


def _link(identifier: str, known: list[tuple[str, str, str, str]]) -> Link:
    for _, _, shape, url in known:
        if found := re.fullmatch(shape, identifier, re.ASCII):
            return Link(identifier, url.format(found[1]))
    return Link(identifier)


def publication_link(text: str) -> Link | None:
    """A link to the first DOI in a citation, if it has one."""
    doi = found[0].rstrip(".,;)") if (found := _DOI.search(text)) else None
    return Link(f"doi:{doi}", f"https://doi.org/{quote(doi)}") if doi else None


def license_link(text: str) -> Link:
    """A licence's name, linked to its terms if it is a standard one.

    Records name no version of a licence, so the link leads to where all are explained.
    """
    name = standard_license(text) or ""
    if name.startswith("CC"):
        return Link(text, "https://creativecommons.org/share-your-work/cclicenses/")
    return Link(text, f"https://www.govdata.de/{name}" if name else None)
