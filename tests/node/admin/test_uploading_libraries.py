"""Another program's library on the Upload page."""

from tests.support.browser import accessibility_faults, chromium, open_page
from tests.support.commands import server
from tests.support.libraries import CAFFEINE, SALICYLIC, msp
from tests.support.network import gateway


def agree(pages, **fields):
    return pages.post(f"{pages.location.removeprefix(pages.root)}/import", **fields).body.decode()


def test_an_uploaded_msp_is_found_in_the_portal_with_nothing_typed(tmp_path):
    (tmp_path / "Our standards.msp").write_text(msp(CAFFEINE, SALICYLIC))
    command = ("node", "serve", tmp_path / "new.db", "--admin", "--port", 0, "--admin-port", 0)
    with (
        chromium() as browser,
        server(*command) as (process, address),
        gateway({"lab": address}, tmp_path / "gateway") as portal,
        open_page(browser, portal.url) as page,
    ):
        page.goto(process.stdout.readline().split()[-1])
        page.get_by_role("link", name="Upload", exact=True).click()
        page.get_by_label("Files").set_input_files(tmp_path / "Our standards.msp")
        assert page.input_value("#new_library") == "Our standards"
        page.get_by_text("Fill gaps").click()
        assert not accessibility_faults(page)
        page.get_by_role("button", name="Check").click()
        page.get_by_text("The new library Our standards would be private").wait_for()
        with page.expect_download() as report:
            page.get_by_role("link", name="Download the report").click()
        assert "\tlib2\tSalicylic acid\t" in report.value.path().read_text(encoding="utf-8")
        page.get_by_label("Make it public").check()
        page.get_by_role("button", name="Import 2 records").click()
        page.get_by_text("The new library Our standards is public").wait_for()
        page.locator("[data-indexing]").wait_for(state="hidden")

        page.goto("/")
        page.keyboard.insert_text(CAFFEINE["peaks"])
        page.get_by_role("button", name="Search", exact=True).click()
        page.locator("a[href^='/records/MSBNK-Our_standards-LIB1']:visible").first.click()
        page.wait_for_url("**/records/MSBNK-Our_standards-LIB1*")
        assert page.inner_text("h1") == "Caffeine" and "lib1" in page.inner_text("main")


def test_gaps_are_filled_and_an_edit_is_shown_before_it_removes_anything(pages, store):
    both, one = ({"mine.msp": msp(*e).encode()} for e in ((CAFFEINE, SALICYLIC), (CAFFEINE,)))
    review = pages.upload(both, license="CC0", authors="Us").body.decode()
    assert "Missing: instrument type (2)" in review and "validator" not in review
    assert "The new library mine is public." in agree(pages)
    assert b"AUTHORS: Us\nLICENSE: CC0\n" in store.find("MSBNK-mine-LIB1").data
    review = pages.upload(one).body.decode()
    assert "1 entry that mine.msp no longer has" in review and "would publish 1 entry" in review
    assert store.find("MSBNK-mine-LIB2")
    assert "1 updated, 1 removed" in agree(pages) and not store.find("MSBNK-mine-LIB2")


def test_an_unlicensed_library_is_private_and_a_namesake_is_warned_of(pages):
    pages.upload({"mine.msp": msp(CAFFEINE).encode()})
    assert "The new library mine is private" in agree(pages)
    assert b"has little in common" in pages.upload({"mine.msp": msp(SALICYLIC).encode()}).body
