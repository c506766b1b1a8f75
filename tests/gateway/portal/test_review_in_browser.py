"""A job from its upload to a reviewed supplement, by keyboard."""

import pytest

from massfed.formats.reading import read_spectra
from massfed.records.reader import parse_record
from tests.support.browser import PHONE, accessibility_faults, open_page, scrolls_sideways
from tests.support.features import feature_mgf
from tests.support.network import network
from tests.support.shared_data import LARGE_ARCHIVE, archive_files, shared


def tab_to(page, selector):
    for _ in range(80):
        if page.locator(f"{selector}:focus").count():
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {selector}")


def start_job(page, file):
    page.goto("/jobs")
    tab_to(page, "#file")
    # Not by the dialog: Playwright starts to catch it without waiting, so a key can come first.
    page.set_input_files("#file:focus", file)
    tab_to(page, ".submit button")
    page.keyboard.press("Enter")
    page.wait_for_selector("#feature h2")


def names(page):
    return page.locator("#rows .name").all_inner_texts()


def review(page):
    """Accept the first, reject the second, give the third a note. Returns the supplement."""
    page.keyboard.type("arn")
    page.wait_for_selector("#note:focus")
    page.keyboard.type("<b>check</b> the standard")
    page.keyboard.press("Enter")
    page.wait_for_selector("text=2 decided")
    page.keyboard.press("d")
    page.wait_for_selector("#downloads a:focus")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    return download.value.path().read_text(encoding="utf-8")


def assert_reviewed(page, supplement, found):
    page.set_content(supplement)
    text = page.inner_text("body")
    assert "<b>check</b> the standard" in text and "accepted" in text and "rejected" in text
    assert page.locator("svg.spectrum").count() >= len(found) - 1
    assert not accessibility_faults(page)


def test_a_run_is_reviewed_by_keyboard(page, browser, portal):
    scans = [(None, number, 60 + 30 * number + lag) for number in (3, 6, 9, 12) for lag in (0, 2)]
    start_job(
        page, {"name": "run.mgf", "mimeType": "text/plain", "buffer": feature_mgf(scans).encode()}
    )
    found = names(page)
    assert sorted(found) == sorted(f"Compound {n}" for n in (3, 6, 9, 12))
    assert not accessibility_faults(page)
    supplement = review(page)
    page.reload()
    page.wait_for_selector("text=2 decided")
    page.keyboard.press("/")
    page.wait_for_selector("#filter:focus")
    page.keyboard.type(found[2])
    page.wait_for_selector("#note[value*=standard]")
    assert names(page) == [found[2]]
    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    address = page.url
    page.goto("/jobs")
    assert not scrolls_sideways(page)
    assert address.endswith(page.get_attribute("#earlier-jobs a", "href"))
    with open_page(browser, portal.url) as reader:
        assert_reviewed(reader, supplement, found)


@pytest.mark.archive
def test_the_pesticide_run_is_reviewed_by_keyboard(browser, tmp_path):
    run = shared("queries/pestmix1_sciex_dda.mzML")
    selected = {round(each.precursor_mz, 1) for each in read_spectra(run) if each.precursor_mz}
    records = [
        (name.split("/")[-2], record)
        for name, data in archive_files(LARGE_ARCHIVE)
        if round((record := parse_record(data)).precursor_mz or 0, 1) in selected
    ]
    with network(tmp_path, records) as served, open_page(browser, served.url) as page:
        start_job(page, run)
        found = names(page)
        assert {"Myclobutanil", "Fluopicolide", "Cyproconazole"} <= set(found) and len(found) < 12
        supplement = review(page)
        with open_page(browser, served.url) as reader:
            assert_reviewed(reader, supplement, found)
