"""Drawings of structures: as images for hits, and live for a substructure query."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from aiohttp import web
from markupsafe import Markup

from massfed.api.record_search import RecordHit, RecordQuery
from massfed.chemistry.depiction import draw_svg
from massfed.chemistry.match_workers import draw_in_worker, matched_atoms
from massfed.chemistry.structure import MAX_LINE_NOTATION
from massfed.chemistry.substructure import read_substructure
from massfed.chemistry.substructure_query import MAX_SUBSTRUCTURE
from massfed.errors import InputError
from massfed.web.site import SECURITY_HEADERS
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.portal.forms import read_form
from massfed_gateway.portal.rendering import page
from massfed_gateway.searches.cost import is_costly_substructure

# A query, and where its own drawing would mislead, the SMILES of its picture. The queries leave
# out a ring nitrogen's hydrogen, so that they also find it substituted.
COMMON_GROUPS = {
    "Benzene": ("c1ccccc1", None),
    "Phenol": ("c1ccc([OH])cc1", None),
    "Carboxylic acid": ("C(=O)[OH]", "*C(=O)O"),
    "Ester": ("C(=O)OC", "*C(=O)OC"),
    "Amide": ("C(=O)N", "*C(=O)N"),
    "Nitrile": ("C#N", "*C#N"),
    "Nitro": ("[N+](=O)[O-]", "*[N+](=O)[O-]"),
    "Sulfonamide": ("S(=O)(=O)N", "*S(=O)(=O)N"),
    "Phosphate": ("OP(=O)(O)O", None),
    "Trifluoromethyl": ("C(F)(F)F", "*C(F)(F)F"),
    "Pyridine": ("c1ccncc1", None),
    "Triazole": ("n1cncn1", "[nH]1cncn1"),
    "Indole": ("c1ccc2nccc2c1", "c1ccc2[nH]ccc2c1"),
    "Purine": ("c1ncc2ncnc2n1", "c1ncc2[nH]cnc2n1"),
    "Flavone": ("O=c1cc(-c2ccccc2)oc2ccccc12", None),
    "Hexose": ("C1OC(CO)C(O)C(O)C1O", None),
    "Steroid": ("C1CCC2C(C1)CCC1C2CCC2CCCC12", None),
    "Cyclohexane": ("C1CCCCC1", None),
}

_SIZES = {"icon": (135, 90), "small": (240, 180), "large": (340, 280)}
_SKETCH_SIZE = (250, 140)
_NO_DRAWING = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 240 180" width="240" height="180">'
    '<text x="120" y="95" text-anchor="middle" font-family="sans-serif" font-size="16" '
    'fill="#596473">No drawing</text></svg>'
)
_SMALL_STRUCTURE = 150
"""The longest text that is drawn in a thread. RDKit holds the GIL, so others go to a process."""


class Sketch(NamedTuple):
    """The drawing of a substructure query, or why it cannot be drawn."""

    svg: Markup | None = None
    fault: str | None = None


async def get_structure(request: web.Request) -> web.Response:
    smiles = request.query.get("smiles", "")[: MAX_LINE_NOTATION + 1]
    atoms = tuple(map(int, re.findall(r"[0-9]{1,4}", request.query.get("atoms", "")[:2000])))
    size = _SIZES.get(request.query.get("size", ""), _SIZES["small"])
    is_large = len(smiles) > _SMALL_STRUCTURE
    draw = _large_drawing if is_large else _small_drawing
    svg = await offload(draw, smiles, atoms, size, costly=is_large, elsewhere=is_large)
    headers = {**SECURITY_HEADERS, "Cache-Control": "max-age=86400"}
    return web.Response(text=svg, content_type="image/svg+xml", headers=headers)


async def post_sketch(request: web.Request) -> web.Response:
    form, _ = await read_form(request)
    return await page(request, "sketch.html", sketch=await sketch(form.get("substructure")))


async def sketch(text: str) -> Sketch:
    """The drawing of a query, or why there is none."""
    is_large = len(text) > _SMALL_STRUCTURE
    return await offload(_sketch, text, costly=is_large, elsewhere=is_large) if text else Sketch()


async def highlights(query: RecordQuery, hits: Sequence[RecordHit]) -> dict[str, str]:
    """By accession, the atoms that match the substructure, in the form for /structure.svg."""
    if not (query.substructure and hits):
        return {}
    structures = [hit.smiles for hit in hits]
    atoms = await offload(
        matched_atoms,
        query.substructure,
        query.pi_electrons,
        structures,
        costly=is_costly_substructure(query.substructure),
        elsewhere=True,
    )
    return {hit.accession: ",".join(map(str, each)) for hit, each in zip(hits, atoms, strict=True)}


@lru_cache(maxsize=1024)
def _small_drawing(smiles: str, atoms: tuple[int, ...], size: tuple[int, int]) -> str:
    try:
        return draw_svg(smiles, atoms, *size)
    except InputError:
        # A record's bad SMILES is no failure of the page that shows it.
        return _NO_DRAWING


def _large_drawing(smiles: str, atoms: tuple[int, ...], size: tuple[int, int]) -> str:
    try:
        return draw_in_worker(smiles, atoms, size)
    except InputError:
        return _NO_DRAWING


def _sketch(text: str) -> Sketch:
    if len(text) > MAX_SUBSTRUCTURE:
        return Sketch(fault=f"a query may have {MAX_SUBSTRUCTURE:,} characters at most")
    try:
        if len(text) > _SMALL_STRUCTURE:
            return Sketch(Markup(draw_in_worker(text, (), _SKETCH_SIZE, is_query=True)))
        return Sketch(Markup(draw_svg(read_substructure(text).as_written, (), *_SKETCH_SIZE)))
    except InputError as error:
        return Sketch(fault=error.cause)


ROUTES = [
    web.get("/structure.svg", get_structure),
    web.post("/search/substructure/sketch", post_sketch),
]
