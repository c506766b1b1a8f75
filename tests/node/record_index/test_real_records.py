"""Every criterion against a naive scan of real records, spread over three nodes that overlap."""

import random
import re
from collections import Counter, defaultdict

import pytest
from rdkit import Chem

from massfed.chemistry.formula import formula_or_none
from massfed.records.reader import parse_record
from massfed.records.summarise import summarise
from tests.support.network import network
from tests.support.record_scan import (
    SEARCH,
    all_hits,
    containing,
    has_skeleton,
    meets,
    peak_queries,
    strong_peaks,
)
from tests.support.shared_data import LARGE_ARCHIVE, archive_files, real_sample


@pytest.fixture(
    scope="module",
    params=[
        pytest.param("sample", marks=pytest.mark.slow),
        pytest.param("archive", marks=pytest.mark.archive),
    ],
)
def pairs(request):
    if request.param == "sample":
        return [pair for place, pair in enumerate(real_sample()) if place % 20 < 8]
    files = archive_files(LARGE_ARCHIVE)
    return [(name.split("/")[-2], parse_record(data, name)) for name, data in files]


@pytest.fixture(scope="module")
def records(pairs):
    return [record for _, record in pairs if record.deprecated is None]


@pytest.fixture(scope="module")
def summaries(pairs):
    return [summarise(record, library) for library, record in pairs if record.deprecated is None]


@pytest.fixture(scope="module")
def gateway(pairs, tmp_path_factory):
    rng, shares = random.Random(3), ([], [], [])
    for pair in pairs:
        for share in rng.sample(shares, 2 if rng.random() < 0.1 else 1):
            share.append(pair)
    with network(tmp_path_factory.mktemp("real"), *shares) as gateway:
        yield gateway


def check(gateway, query, expected):
    found = [hit["accession"] for hit in all_hits(gateway, query)]
    assert sorted(found) == sorted(expected), query
    assert found, query


def accessions(records, test):
    return [record.accession for record in records if test(record)]


def test_masses_peaks_and_formulas_of_peaks(gateway, records):
    common = [
        {"loss_formulas": ["H2O"]},
        {"loss_formulas": ["CO", "HCl", "NH3"], "match": "any"},
        {"ion_formulas": ["C7H7+"]},
    ]
    queries = list(peak_queries(records, seed=1, rounds=1))
    # Scanning the whole archive is slow, and every fourth query is one of each kind.
    for query in queries[::4] if len(records) > 10_000 else [*queries, *common]:
        check(gateway, query, accessions(records, lambda r, query=query: meets(r, query)))


def test_hits_name_peaks_that_meet_the_criteria(gateway, records):
    by_accession = {record.accession: record for record in records}
    hits = all_hits(gateway, {"peaks": [91.05, 77], "peak_differences": [28], "match": "any"})
    assert hits
    for hit in hits:
        strong = set(strong_peaks(by_accession[hit["accession"]]).tolist())
        *peaks, pair = hit["peak_matches"]
        assert pair["criterion"] == "peak_differences"
        assert abs(pair["mz"][1] - pair["mz"][0] - 28) <= 0.300001
        assert peaks and all(abs(p["mz"][0] - float(p["value"])) <= 0.300001 for p in peaks)
        named = {mz for match in hit["peak_matches"] for mz in match["mz"]}
        assert named <= strong and hit["matched_peaks"] == len(named)
    met = [len(hit["peak_matches"]) for hit in hits]
    assert met == sorted(met, reverse=True) and met[0] > met[-1]


def test_names_classes_and_identifiers(gateway, records, summaries):
    def letters(text):
        return re.sub("[^a-z0-9]", "", text.lower())

    def field(name, value):
        return [s.accession for s in summaries if (getattr(s, name) or "").startswith(value)]

    def named(text):
        return accessions(records, lambda r: any(letters(text) in letters(n) for n in r.names))

    def classed(text):
        return accessions(records, lambda r: text in letters(r.value("CH$COMPOUND_CLASS") or ""))

    for name in ("2,4-D", "ol", "ACID", "chloro"):
        check(gateway, {"name": name}, named(name))
    check(gateway, {"compound_class": "Natural prod"}, classed("naturalprod"))
    linked = [r for r in records if r.inchikey and r.inchi and r.value("CH$LINK", "CAS")]
    for record in random.Random(2).sample(linked, 5):
        key, cas = record.inchikey, record.value("CH$LINK", "CAS").split()[0]
        check(gateway, {"inchikey": key}, field("inchikey", key))
        check(gateway, {"inchikey": key[:14].lower()}, field("inchikey", key[:14]))
        check(gateway, {"splash": record.splash}, field("splash", record.splash))
        check(gateway, {"accession": record.accession.lower()}, [record.accession])
        same = [r.accession for r in records if r.inchi == record.inchi]
        check(gateway, {"inchi": record.inchi}, same)
        same = [r.accession for r in records if any(cas in v.split() for _, v in r.links)]
        check(gateway, {"link": cas}, same)


@pytest.mark.parametrize(
    ("pattern", "hill"),
    [
        ("O*C15H*", r"C15H\d*O\d*"),
        ("C*H*N5O*", r"C\d*H\d*N5O\d*"),
        ("Cl2 *", r".*Cl2(\D.*)?"),
        ("H10O5C15", "C15H10O5"),
    ],
)
def test_formulas(gateway, records, pattern, hill):
    def fits(record):
        return (formula := formula_or_none(record.formula)) and re.fullmatch(hill, formula.hill)

    check(gateway, {"formula": pattern}, accessions(records, fits))


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("OC1=CC=CC=C1", Chem.MolFromSmiles),
        ("c1ccncc1", Chem.MolFromSmiles),
        ("C#N", Chem.MolFromSmiles),
        ("O=[N+][O-]", Chem.MolFromSmarts),
        ("C1CCC2C(C1)CCC1C2CCC2CCCC12", Chem.MolFromSmiles),
        ("Cl.S", Chem.MolFromSmiles),
        ("[CX3](=O)[OX2H1]", Chem.MolFromSmarts),
        ("[OH]c", Chem.MolFromSmarts),
        ("[$([NX3](C)(C)C)]~[#6]!@*", Chem.MolFromSmarts),
        ("[F,Cl;$(*c)]a:a[!#6]", Chem.MolFromSmarts),
        ("[r5;a]-,=[#7,#8]", Chem.MolFromSmarts),
    ],
)
def test_substructures(gateway, records, text, read):
    pattern = read(text)
    check(
        gateway, {"substructure": text}, containing(records, lambda m: m.HasSubstructMatch(pattern))
    )


@pytest.mark.parametrize("option", ["same", "at_least", "ignore"])
@pytest.mark.parametrize("smiles", ["OC1CCCCC1", "c1cncnc1", "CC#N", "NS(=O)=O"])
def test_pi_electrons(gateway, records, smiles, option):
    query = {"substructure": smiles, "pi_electrons": option}
    check(gateway, query, containing(records, has_skeleton(smiles, option)))


def test_paging_yields_every_record_and_compound_once(gateway, summaries):
    limit = len(summaries) // 120 + 30
    hits = all_hits(gateway, {}, limit)
    assert [hit["accession"] for hit in hits] == sorted(s.accession for s in summaries)
    compound_of = {s.accession: s.compound for s in summaries}
    hits = all_hits(gateway, {"group_by": "compound"}, limit)
    counted = [(compound_of[hit["accession"]], hit["records"]) for hit in hits]
    assert sorted(counted) == sorted(Counter(compound_of.values()).items())


def test_statistics(gateway, records, summaries):
    def counts(key):
        groups = defaultdict(list)
        for summary in summaries:
            groups[key(summary)].append(summary.compound)
        return {value: (len(each), len(set(each))) for value, each in groups.items() if value}

    def told(values):
        return {each["value"]: (each["spectra"], each["compounds"]) for each in values}

    answer = gateway.ok("/api/v1/statistics")
    assert (answer["spectra"], answer["compounds"]) == counts(lambda s: "all")["all"]
    assert answer["distinct_splashes"] == len({s.splash for s in summaries} - {None})
    assert answer["distinct_inchis"] == len({r.inchi for r in records} - {None})
    assert told(answer["facets"]["libraries"]) == counts(lambda s: s.library)
    assert told(answer["facets"]["licenses"]) == counts(lambda s: s.license)
    assert told(answer["facets"]["ion_modes"]) == counts(lambda s: s.ion_mode)
    assert {
        (row["library"], instrument): numbers
        for row in answer["libraries"]
        for instrument, numbers in told(row["instrument_types"]).items()
    } == counts(lambda s: (s.library, s.instrument_type))
    query = {"peaks": [91.05], "filters": {"ion_mode": "positive"}}
    facets = gateway.ok("/api/v1/statistics", query)
    assert facets["spectra"] == gateway.ok(SEARCH, query)["total"] > 0
    assert facets["compounds"] == gateway.ok(SEARCH, query | {"group_by": "compound"})["total"]
