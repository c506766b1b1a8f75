"""A contributor at the browser. A console error or a dialog fails a test."""

import re

import pytest
from rdkit import Chem

from massfed_node.store.editing import deprecate, remove_library
from tests.support.browser import PHONE, accessibility_faults, chromium, open_page, scrolls_sideways
from tests.support.builders import record_text
from tests.support.commands import server
from tests.support.network import fill_store, gateway
from tests.support.shared_data import shared

pytestmark = pytest.mark.slow

CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
MARKUP = "\"'></textarea></title></pre><img src=x onerror=alert(1)>"
LAB = {"Short name of the lab": "MyLab", "Authors": "Test Laboratory"}


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def fill(page, fields):
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def test_from_an_empty_store_through_the_editor_to_the_portal(browser, tmp_path):
    command = ("node", "serve", tmp_path / "new.db", "--admin", "--port", 0, "--admin-port", 0)
    with (
        server(*command) as (process, address),
        gateway({"lab": address}, tmp_path / "gateway") as portal,
        open_page(browser, portal.url) as page,
    ):
        page.goto("/search?q=Caffeine")
        assert not page.get_by_role("link", name="Caffeine", exact=True).count()

        page.goto(process.stdout.readline().split()[-1])
        click(page, "Make a record", "link")
        peaks = "110.0713\t40\n138.0662\t100\n195.0877\t60"
        fill(page, {"Peaks": peaks, "Name": "Caffeine", "Structure": CAFFEINE, **LAB})
        fill(page, {"Instrument": "Imaginary", "Instrument type": "LC-ESI-QTOF"})
        fill(page, {"Precursor m/z": "195.0877", "Adduct": "[M+Na]+"})
        page.get_by_label("Licence").select_option("CC BY")
        page.get_by_text("The precursor 195.0877 is not [M+Na]+").wait_for()
        assert (
            page.locator("#compound svg path").count() and page.locator("#spectrum .peaks").count()
        )
        fill(page, {"Adduct": ""})
        click(page, "Use it: [M+H]+")
        click(page, "Save record")
        page.get_by_text("Saved as MSBNK-MyLab-MY000001 in the public library MyLab").wait_for()
        click(page, "start the next compound", "link")
        assert page.input_value("#authors") == "Test Laboratory"
        page.locator("[data-indexing]").wait_for(state="hidden")

        page.goto("/")
        page.keyboard.insert_text(peaks)
        click(page, "Search")
        page.locator("a[href^='/records/MSBNK-MyLab-MY000001']:visible").first.click()
        page.wait_for_url("**/records/MSBNK-MyLab-MY000001*")
        assert page.inner_text("h1") == "Caffeine" and "Test Laboratory" in page.inner_text("main")


def test_a_scan_of_a_real_run_and_a_molfile_make_a_private_record(browser, pages, store, tmp_path):
    molfile = Chem.MolToMolBlock(Chem.MolFromSmiles("CCCCC(Cn1cncn1)(C#N)c1ccc(Cl)cc1"))
    (tmp_path / "drawn.mol").write_bytes(molfile.replace("\n", "\r\n").encode("utf-16"))
    run = shared("queries/pestmix1_sciex_dda.mzML")
    with open_page(browser, pages.url) as page:
        page.goto(pages.url)
        click(page, "New record", "link")
        page.set_input_files("#spectra", run)
        page.set_input_files("#molfile", tmp_path / "drawn.mol")
        page.get_by_text("Spectra whose precursor fits the structure").wait_for()
        page.get_by_label("cycle=678 experiment=3").check()
        fill(page, {"Name": "Myclobutanil", **LAB})
        page.get_by_label("Licence").select_option("CC0")
        page.get_by_label("Library", exact=True).select_option("Secret")
        click(page, "Use it: [M+H]+")
        click(page, "Save record")
        page.get_by_text("in the private library Secret").wait_for()
    text = store.find("MSBNK-MyLab-MY000001").data.decode()
    for line in ("AC$INSTRUMENT: TripleTOF 6600", "CH$FORMULA: C15H17ClN4", "PK$NUM_PEAK: 91"):
        assert line in text.splitlines()


def test_nothing_of_one_compound_is_saved_as_the_next(browser, pages, store, tmp_path):
    (tmp_path / "run.mgf").write_text(
        "".join(
            f"BEGIN IONS\nTITLE=scan={n}\nPEPMASS={mz}\nCHARGE=1+\n{mz - 57} 9\nEND IONS\n"
            for n, mz in enumerate((195.0877, 181.072))
        )
    )
    with open_page(browser, pages.url) as page:
        page.goto(pages.url)
        click(page, "New record", "link")
        page.set_input_files("#spectra", tmp_path / "run.mgf")
        fill(page, {"Name": "Caffeine", "Structure": CAFFEINE, "Adduct": "[M+H]+", **LAB})
        fill(page, {"Instrument": "Imaginary", "Instrument type": "LC-ESI-QTOF"})
        page.get_by_label("Licence").select_option("CC0")
        page.get_by_label("Library", exact=True).select_option("Open")
        page.get_by_label("scan=0").check()
        click(page, "Save record")
        page.get_by_text("Saved as MSBNK-MyLab-MY000001 in the").wait_for()

        fill(page, {"Structure": "Cn1c2nc[nH]c2c(=O)n(C)c1=O"})
        page.get_by_text("Cleared: the chosen scan, Name, Adduct.").wait_for()
        assert not page.locator("[name=scan]:checked").count() and not page.input_value("#names")
        fill(page, {"Name": "Theophylline", "Find a scan": "195"})
        page.get_by_label("scan=0").check()
        page.get_by_text("m/z 195.0877, is no common or stated ion of C7H8N4O2").wait_for()
        assert accessibility_faults(page) == []
        fill(page, {"Find a scan": ""})
        page.get_by_label("scan=1").check()
        click(page, "Save record")
        page.get_by_text("Saved as MSBNK-MyLab-MY000002 in the").wait_for()

        # An isomer fits the same scan, and here Save is pressed before the preview is due.
        page.evaluate("""() => {
            structure.value = "Cn1cnc2c1c(=O)[nH]c(=O)n2C";
            structure.dispatchEvent(new Event("input", { bubbles: true }));
            save.click();
        }""")
        page.get_by_text("Not saved: the form has just changed").wait_for()
        assert not page.locator("[name=scan]:checked").count()
        click(page, "Put them back")
        assert page.input_value("#names") == "Theophylline"
    assert b"PRECURSOR_M/Z 181.072" in store.find("MY000002").data and not store.find("MY000003")


def test_every_page_shows_markup_as_text_and_suits_a_phone(browser, pages, store):
    odd = record_text("MSBNK-Odd-O1", name=MARKUP, license=MARKUP, formula=MARKUP)
    library = "a&b 'c' #%41+{d}"
    fill_store(store.path, [odd, odd.replace("-O1", "-O2")], library=library)
    fill_store(store.path, [odd.replace("-O1", "-O3")], library="Gone")
    deprecate(store, ["MSBNK-Odd-O1"], MARKUP)
    remove_library(store, "Gone")

    with open_page(browser, pages.url, viewport=PHONE) as page:

        def check(shows=MARKUP):
            page.get_by_text(shows).first.wait_for()
            assert not page.locator("main img").count() and not scrolls_sideways(page), page.url
            assert accessibility_faults(page) == [], page.url

        page.goto(pages.url)
        check(library)
        click(page, library, "link")
        check()
        page.locator(".rows a").first.click()
        check()
        click(page, "Edit", "link")
        assert page.input_value("#text") == store.find("O1").data.decode()
        check("finds nothing")
        page.go_back()
        click(page, "Version 1", "link")
        check()
        for name, shows in (("Removed", MARKUP), ("Export", library), ("Share", library)):
            click(page, name, "link")
            if name == "Share":
                page.locator("main summary").last.click()
            check(shows)
        click(page, "Upload", "link")
        check("Upload a library or records")
        page.set_input_files(
            "#files", {"name": "<img>.txt", "mimeType": "text/plain", "buffer": odd.encode()}
        )
        click(page, "Check")
        check("<img>.txt")
        page.goto(re.sub("upload.*", "record?accession=<img src=x>", page.url))
        check("<img src=x>")
        click(page, "New record", "link")
        fill(page, {"Peaks": f"Name: {MARKUP}\nNum Peaks: 1\n50 1", "Structure": MARKUP})
        check(f"'{MARKUP}' has '\"', which MassBank does not take")
        fill(page, {"Peaks": "Name: 5\u2032-AMP\nNum Peaks: 1\n50 1"})
        check("From the file: 5\u2032-AMP, written as 5'-AMP")
