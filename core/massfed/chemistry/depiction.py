"""Drawing a structure as SVG that is safe to put into a page."""

import re
from collections.abc import Iterable

from rdkit import Chem
from rdkit.Chem import rdDepictor
from rdkit.Chem.Draw import rdMolDraw2D

from massfed.chemistry.structure import Mol, read_molecule
from massfed.errors import InputError

MAX_DRAWN_ATOMS = 400

_HIGHLIGHT = (1.0, 0.85, 0.45)
# By atomic number. RDKit's own are either glaring or hard to read on white.
_ELEMENT_COLOURS = {
    7: (0.11, 0.35, 0.65),
    8: (0.75, 0.2, 0.15),
    9: (0.0, 0.55, 0.55),
    15: (0.76, 0.42, 0.04),
    16: (0.65, 0.5, 0.0),
    17: (0.0, 0.55, 0.0),
}
_SHAPE = re.compile(r"<(path|ellipse|rect)\s([^<>]*?)/?>")
_ATTRIBUTE = re.compile(r"([\w-]+)='([^']*)'")
_KEPT = frozenset(
    {"d", "cx", "cy", "rx", "ry", "x", "y", "width", "height", "fill", "stroke"}
    | {"stroke-width", "stroke-dasharray"}
)
_PLAIN_VALUE = re.compile(r"[\w\s.,#-]*")


def draw_svg(
    structure: str | Mol, highlight: Iterable[int] = (), width: int = 320, height: int = 240
) -> str:
    """An `<svg>` element for a SMILES, InChI, molfile or molecule. Raises InputError.

    `highlight` lists atoms by index; the bonds between them are marked too. The drawing holds
    only shapes with presentation attributes: no text, `style` or script, so it passes a strict
    Content-Security-Policy. It has no background, and carbon is drawn in `currentColor`.
    """
    mol = read_molecule(structure) if isinstance(structure, str) else Chem.Mol(structure)
    if mol.GetNumAtoms() > MAX_DRAWN_ATOMS:
        cause = f"structures of more than {MAX_DRAWN_ATOMS} atoms are not drawn"
        raise InputError(cause, field="structure")
    _drop_labels(mol)
    atoms = {index for index in highlight if 0 <= index < mol.GetNumAtoms()}
    bonds = [
        bond.GetIdx()
        for bond in mol.GetBonds()
        if {bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()} <= atoms
    ]
    drawer = rdMolDraw2D.MolDraw2DSVG(width, height)
    options = drawer.drawOptions()
    options.clearBackground = False
    options.includeMetadata = False
    options.fixedBondLength = 32
    options.bondLineWidth = 1.5
    options.setHighlightColour(_HIGHLIGHT)
    options.updateAtomPalette(_ELEMENT_COLOURS)
    try:
        rdDepictor.Compute2DCoords(mol, useRingTemplates=True)
        rdMolDraw2D.PrepareAndDrawMolecule(
            drawer, mol, highlightAtoms=sorted(atoms), highlightBonds=bonds
        )
    except (ValueError, RuntimeError):
        raise InputError("the structure cannot be drawn", field="structure") from None
    drawer.FinishDrawing()
    shapes = "".join(_shape(*found.groups()) for found in _SHAPE.finditer(drawer.GetDrawingText()))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" aria-label="Chemical structure" '
        f'stroke-linecap="round" stroke-linejoin="round">{shapes}</svg>'
    )


def _drop_labels(mol: Mol) -> None:
    """Remove every label and annotation from a molecule, in place.

    Extended SMILES and molfiles can hang any text, of any length, on a structure.
    """
    Chem.ClearMolSubstanceGroups(mol)
    for part in (mol, *mol.GetAtoms(), *mol.GetBonds()):
        for name in list(part.GetPropNames(True, False)):
            part.ClearProp(name)


def _shape(element: str, attributes: str) -> str:
    """Rewrite one of RDKit's SVG shapes with only the allowed attributes, and no `style`."""
    values = dict(_ATTRIBUTE.findall(attributes))
    for declaration in values.pop("style", "").split(";"):
        name, _, value = declaration.partition(":")
        values[name.strip()] = value.strip()
    kept = (
        f'{name}="{" ".join(value.replace("#000000", "currentColor").split())}"'
        for name, value in values.items()
        if name in _KEPT and _PLAIN_VALUE.fullmatch(value)
    )
    return f"<{element} {' '.join(kept)}/>"
