"""Records from a run of standards, in the browser."""

import pytest

from massfed.editor.profile import LabProfile, save_profile
from tests.support.browser import PHONE, accessibility_faults, chromium, open_page, scrolls_sideways
from tests.support.standard_mix import SMILES, THEOBROMINE, THEOPHYLLINE, amines, run_text

pytestmark = pytest.mark.slow

LAB = LabProfile(contributor="Lab", authors="A Lab", license="CC0", instrument_type="LC-ESI-QFT")
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def test_twenty_compounds_take_seven_actions(browser, pages, store, tmp_path):
    save_profile(LAB)
    standards, run = amines(20), tmp_path / "mix.mzML"
    run.write_text(run_text([ion for _, _, ion in standards]), "utf-8")
    rows = [("Name", "SMILES"), *(each[:2] for each in standards), (MARKUP, "C1")]
    with open_page(browser, pages.url) as page:
        page.goto(pages.url)
        page.get_by_role("link", name="New record").first.click()
        page.get_by_role("link", name="Many records from a run").click()
        page.get_by_label("Run", exact=True).set_input_files(run)
        page.get_by_label("List of compounds").fill("\n".join(map("\t".join, rows)))
        page.get_by_role("button", name="Find the compounds").click()
        page.get_by_label("Library", exact=True).select_option("*")
        page.get_by_role("button", name="Save 20 records").click()
        page.get_by_text("Saved 20 records in the public library Lab").wait_for()

        assert f"{MARKUP}, line 22" in page.inner_text("#found")
        for picture in (".structure svg", ".chromatogram", ".thumbnail:not(.chromatogram)"):
            assert page.locator(picture).count() == 20
        page.get_by_role("button", name="Save 20 records").click()
        page.get_by_text("Saved 0 records").wait_for()
    query = "SELECT name FROM records WHERE collection = 'measured' AND library = 'Lab'"
    names = store.db.execute(query)
    assert sorted(name for (name,) in names) == sorted(name for name, _, _ in standards)


def test_isomers_wait_for_a_tick(browser, pages, store, tmp_path):
    save_profile(LAB)
    (tmp_path / "mix.mzML").write_text(run_text([THEOBROMINE, THEOPHYLLINE]), "utf-8")
    rows = ["Name;SMILES", *map(";".join, SMILES.items())]
    (tmp_path / "list.csv").write_text("\r\n".join(rows), "utf-16")
    with open_page(browser, pages.url, viewport=PHONE) as page:
        page.goto(pages.url)
        page.goto(f"{pages.root}mix")
        page.get_by_label("Run", exact=True).set_input_files(tmp_path / "mix.mzML")
        page.get_by_label("List as a file").set_input_files(tmp_path / "list.csv")
        page.get_by_role("button", name="Find the compounds").click()
        assert page.get_by_role("button", name="Save 0 records").is_disabled()
        page.get_by_text("the isomer Theophylline").first.wait_for()
        assert not accessibility_faults(page) and not scrolls_sideways(page)

        # Ticks 0 and 2 are the first peak, under each of the two names.
        sent = {"library": "*", "ticks": "0 2", "contributor": "Lab"}
        with page.expect_response("**/mix/find") as answer:
            page.get_by_role("button", name="Find the compounds").click()
        refused = pages.post("mix/save", review=answer.value.json()["key"], **sent)
        assert refused.status == 400 and b"both Theobromine and Theophylline" in refused.body

        page.get_by_role("checkbox", name="Theophylline, [M+H]+ at 2.17 min").check()
        page.get_by_label("Library", exact=True).select_option("*")
        page.get_by_role("button", name="Save 1 record").click()
        page.get_by_role("link", name="MSBNK-Lab-LA000001").click()
        page.get_by_text("Chosen by the contributor, though the ion has 2 peaks").first.wait_for()
