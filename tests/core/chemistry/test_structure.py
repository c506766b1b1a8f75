from xml.etree import ElementTree

import pytest
from rdkit import Chem

from massfed.chemistry.depiction import draw_svg
from massfed.chemistry.structure import inchikey_of, read_structure
from massfed.errors import InputError

ALANINE = "C[C@H](N)C(=O)O"
INCHI = "InChI=1S/C3H7NO2/c1-2(4)3(5)6/h2H,4H2,1H3,(H,5,6)/t2-/m0/s1"
KEY = "QNAYBMKLOCPYGJ-REOHCLBHSA-N"
MOLFILE = Chem.MolToMolBlock(Chem.MolFromSmiles(ALANINE))


@pytest.mark.parametrize(
    "text",
    [
        ALANINE,
        f" {INCHI}\n",
        MOLFILE,
        MOLFILE.strip(),
        "\n\n" + MOLFILE.replace("\n", "\r\n") + "$$$$\r\n",
        Chem.MolToV3KMolBlock(Chem.MolFromSmiles(ALANINE)),
    ],
)
def test_every_notation_gives_the_same_identifiers(text):
    found = read_structure(text)
    assert (found.smiles, found.inchi, found.inchikey) == (ALANINE, INCHI, KEY)
    assert (str(found.formula), round(found.exact_mass, 5)) == ("C3H7NO2", 89.04768)


def test_charges_and_labels_are_in_the_formula():
    assert str(read_structure("[2H]OCC[N+](C)(C)[13CH3]").formula) == "[C4[13C]H13DNO]+"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C1CC", "ring 1 opened at character 2"),
        ("CC(C", "character 3 is never closed"),
        ("CC O", "unexpected ' ' at character 3"),
        ("C[Xx]", "character 2 is not an atom"),
        ("CC(C)(C)(C)C", r"atom 2 \(C\) has too many bonds"),
        ("c1ccnc1", "aromatic ring"),
        ("*C", "R group"),
        ("[99C]", "unknown element or isotope"),
        (KEY, "does not hold the structure"),
        ("InChI=1S/C4H8/c1-3-4", "not an InChI"),
        (MOLFILE.replace(" N ", " Xx"), "line 7.*unknown element 'Xx'"),
        (MOLFILE * 2, "several structures"),
        ("C" * 1001, "at most"),
        ("", "empty"),
    ],
)
def test_faults_say_where_and_rdkit_says_nothing(text, cause, capfd):
    with pytest.raises(InputError, match=cause):
        read_structure(text)
    assert capfd.readouterr().err == ""


def test_inchikey_of():
    assert inchikey_of(INCHI) == inchikey_of(ALANINE) == KEY
    assert {inchikey_of(text) for text in (None, "", "N/A", "*C", "InChI=", "é\ud800")} == {None}


def test_a_drawing_holds_only_plain_shapes():
    svg = draw_svg('*CCO |$<script>alert("x")</script>;$|', highlight=[1, 2, 99])
    shapes = list(ElementTree.fromstring(svg))
    assert {shape.tag.partition("}")[2] for shape in shapes} == {"path", "ellipse"}
    assert all("fill" in shape.attrib for shape in shapes)
    assert "style" not in svg and "script" not in svg
    assert svg.count("<ellipse") == 2
    assert svg == draw_svg("*CCO", highlight=[1, 2])


def test_a_huge_structure_is_not_drawn():
    with pytest.raises(InputError, match="not drawn"):
        draw_svg("C" * 401)
