"""One network for all the portal's tests: two labs, a demo library and a record full of markup."""

import random
import re
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.support.browser import chromium, open_page
from tests.support.builders import record_text
from tests.support.compounds import compound_record
from tests.support.network import fill_store, gateway, node

MARKUP = "<img src=x onerror=alert(1)>\"'></textarea></title><script>alert(2)</script>"
PHENOL = {
    "name": "Phenol",
    "formula": "C6H6O",
    "smiles": "Oc1ccccc1",
    "inchi": None,
    "inchikey": "ISWSIDIOOBJBQZ-UHFFFAOYSA-N",
    "instrument_type": "GC-EI-Q",
    "ms_type": "MS",
    "precursor_mz": None,
    "adduct": None,
    "energy": None,
}


def record_of_markup():
    text = record_text("MSBNK-Odd-OD000001", [(77.0391, 10), (138.0662, 100), (301.5, 40)])
    fixed = "ACCESSION|PK|AC.MASS_SPECTROMETRY: (?:MS_TYPE|ION_MODE)|MS.FOCUSED_ION: PRECURSOR_M"
    text = re.sub(rf"(?m)^(?!{fixed})([A-Z$_]+:( [A-Z_]{{8,}}(?= ))?).*", rf"\1 {MARKUP}", text)
    tags = ["COMMENT:", "COMMENT: [Merging]", "PUBLICATION: 10.1000/x", "COPYRIGHT:", "PROJECT:"]
    tags += ["CH$LINK: KEGG", "CH$LINK: PUBCHEM javascript:alert(3)", "CH$LINK:", "SP$SAMPLE:"]
    tags += ["AC$CHROMATOGRAPHY:", "MS$DATA_PROCESSING: WHOLE"]
    lines = [f"{tag} {MARKUP}" for tag in tags]
    lines += ["PK$ANNOTATION: m/z ion", "  138.0662 <img/src=x/onerror=alert(4)>", "PK$NUM_PEAK"]
    return text.replace("PK$NUM_PEAK", "\n".join(lines))


def long_peak_list():
    rng = random.Random(1)
    grid = sorted(rng.sample(range(4_000_000, 20_000_000), 10_280))
    return [(mz / 1e4, float(rng.randrange(1, 10**6))) for mz in grid]


@pytest.fixture(scope="package")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("portal")
    first = [
        record_text(links=["KEGG C07481", "PUBCHEM CID:2519", "CAS 58-08-2"]),
        record_text("MSBNK-TestLab-TL000002", [(110.0713, 100), (138.0662, 70)], energy="40 eV"),
        record_text("MSBNK-TestLab-TL000003", deprecated="2026-02-01 Wrong standard"),
        record_text("MSBNK-TestLab-TL000004", [(66, 40), (94, 100), (138, 1)], **PHENOL),
        compound_record(90, "TestLab", peaks=long_peak_list(), name="Forest", smiles=None),
        *(compound_record(number, "TestLab", smiles="CCN") for number in range(30)),
    ]
    second = [
        record_text("MSBNK-Other-OT000001", [(110.0715, 30), (138.066, 100), (195.088, 90)]),
        compound_record(60, "Illustrative_Lab", name="Pretend", smiles="CCCl"),
        record_of_markup(),
    ]
    with ExitStack() as stack:
        yield [
            stack.enter_context(node(fill_store(folder / f"{n}.db", share)))
            for n, share in enumerate((first, second))
        ]


@pytest.fixture(scope="package")
def portal(stores, tmp_path_factory):
    nodes = {"first": stores[0], MARKUP: stores[1]}
    with ExitStack() as stack:
        # The registry refuses such a name, but the pages must not depend on that.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("massfed_gateway.server.check_entries", lambda entries: None)
            served = stack.enter_context(gateway(nodes, tmp_path_factory.mktemp("gateway")))
        yield served


@pytest.fixture
def made():
    return SimpleNamespace(markup=MARKUP, long_peak_list=long_peak_list)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser, portal):
    with open_page(browser, portal.url) as opened:
        yield opened
