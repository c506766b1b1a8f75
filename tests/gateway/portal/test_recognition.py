import pytest

from massfed_gateway.portal.recognition import interpretations


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2,4-D", ["a name"]),
        ("18:1 PC", ["a name"]),
        ("PFOS", ["a name", "a formula"]),
        ("C₈H₁₀N₄O₂", ["a formula", "a name"]),
        ("c8h10n4o2", ["a name", "a formula"]),
        ("C15H*N5O*", ["a formula", "a name"]),
        ("C1CCCCC1", ["a SMILES", "a substructure", "a formula", "a name"]),
        ("InChI=1S/CH4/h1H4", ["an InChI"]),
        ("C07481", ["a database id", "a name"]),
        ("CSL23111011638", ["a name", "an accession"]),
        ("mzspec:MASSBANK::accession:MSBNK-Lab-AB000001", ["an accession"]),
        ("[[110, 40], [138, 100]]", ["a peak list"]),
        ("110.0713 40.0 138.0662 100.0", ["a peak list"]),
        ("m/z (%): 194 (M+, 100), 109 (55)", ["a peak list"]),
        ("194 (100), 109 (55)", ["a peak list"]),
        ("5(6)-EET", ["a name"]),
        (" \n", []),
    ],
)
def test_readings_come_likeliest_first(text, expected):
    assert [each.what for each in interpretations(text)] == expected


def test_a_mass_has_the_tolerance_of_its_decimals():
    assert dict(interpretations("194,08")[0].parameters.pairs) == {
        "exact_mass": "194.08",
        "tolerance": "0.01",
    }
    assert interpretations("m/z 195.0877")[0].parameters.get("exact_mass") == "194.08042"
