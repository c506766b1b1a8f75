import random

import pytest

from massfed.editor.standards.compound_list import MAX_COMPOUNDS, list_text, parse_compound_list
from massfed.errors import InputError

TABLE = """\
Compound name,Canonical SMILES,Adduct,RT [min],CAS No.,Class,Supplier
"2,4-D",OC(=O)COc1ccc(Cl)cc1Cl,M-H,7.5,94-75-7,Herbicide,Shop
β-Alanine,NCCC(=O)O,N/A,,,,
"""


def parse(text, unit=None):
    return parse_compound_list(text, "list.csv", unit)


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace("7.5", "75E-01").encode(),
        TABLE.replace(" [min]", "").replace("Supplier\n", "Supplier\n,,,(min)\n").encode(),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        f"Mix 1\n\n{TABLE},,,,\n# end\n".encode(),
        TABLE.replace(",", ";").replace('"2;4-D"', "2,4-D").replace("7.5", "7,5").encode(),
        TABLE.replace(",", "\t").replace('"2\t4-D"', "2,4-D").replace("7.5", "450 s").encode(),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    listed = parse(list_text(tmp_path / "list", "list")[0])
    assert [
        (c.name, str(c.formula), c.adduct, c.retention_time, c.cas) for c in listed.compounds
    ] == [
        ("2,4-D", "C8H6Cl2O3", "[M-H]-", 450, "94-75-7"),
        ("β-Alanine", "C3H7NO2", "", None, ""),
    ]
    assert not listed.faults and listed.notes == ["Columns not used: Supplier."]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,C1CC,,,", "is not a SMILES"),
        ("A,,,,", "no SMILES, InChI or formula"),
        (",CCO,,,", "no name"),
        ("A,CCO,C2H6,,", "the structure is C2H6O, not C2H6"),
        ("A,CC,,[M+H-H2O]+,", "lacks the atoms"),
        ("A,CCO,,,7:30", "'7:30' is not a time"),
        ("2,4-D,CCO,,,1", "more cells than there are headings"),
        ('"A,CCO,,,', "begins with a double quote"),
    ],
)
def test_a_bad_row_is_named_by_its_line_and_costs_no_other(row, cause):
    listed = parse(f'name,smiles,formula,adduct,rt_min\n"Two\nlines",C\n{row}\n"Last",,CH4O\n')
    ((_, error),) = listed.faults
    assert error.line == 4 and cause in error.cause
    assert [(each.name, each.line) for each in listed.compounds] == [("Two lines", 2), ("Last", 5)]


def test_a_guessed_encoding_is_said(tmp_path):
    (tmp_path / "list").write_bytes("Caféine".encode("cp1252"))
    text, warning = list_text(tmp_path / "list", "list")
    assert text == "Caféine" and "Windows-1252" in warning


def test_the_unit_of_time_is_never_guessed():
    text = "Name,Formula,RT\nA,CH4,7.5\n"
    with pytest.raises(InputError, match=r"list\.csv, line 2, RT: '7\.5' could be minutes or sec"):
        parse(text)
    times = [parse(text, unit).compounds[0].retention_time for unit in ("minutes", "seconds")]
    assert times == [450, 7.5]


def test_a_repeated_row_and_a_cas_number_turned_date_are_only_noted():
    listed = parse("Name,Formula,CAS\nA,CH4,1974-08-02\nA,CH4,\n")
    assert [each.cas for each in listed.compounds] == [""]
    assert "Line 2: '1974-08-02' is no CAS" in listed.notes[0] and "repeats" in listed.notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("Ethanol,CCO\n", "no row has the headings"),
        ("Name,SMILES\n", "no compound below"),
        ("Name,SMILES\n" + "A,C\n" * (MAX_COMPOUNDS + 1), "more than 500 compounds"),
    ],
    ids=range(4),
)
def test_an_unusable_list_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_a_damaged_list_gives_messages_only():
    rng, refused = random.Random(1), 0
    for _ in range(300):
        text = list(TABLE[: rng.randint(40, len(TABLE))])
        for _ in range(3):
            text[rng.randrange(len(text))] = rng.choice('",;\t\n\r\x00[]9e-')
        try:
            assert all(error.line for _, error in parse("".join(text)).faults)
        except InputError as error:
            assert error.source == "list.csv"
            refused += 1
    assert 0 < refused < 300
