"""The tutorial from its first command to the supplement, with real processes and a browser."""

import csv
import re

from tests.support.browser import chromium, open_page
from tests.support.manual import Reader, page_text


def start_the_job(page):
    page.goto("/jobs")
    page.get_by_label("File of spectra").set_input_files("features.mgf")
    page.get_by_label("Feature table").set_input_files("features.csv")
    page.locator("summary", has_text="Identification").click()
    page.get_by_label("Library of standards").fill("in-house")
    page.get_by_label("Retention time ± s").fill("6")
    page.get_by_role("button", name="Start the job").click()
    page.wait_for_selector("#feature h2")
    page.get_by_label("Level 3").check()


def choose(page, name):
    page.locator("#rows .name", has_text=name).click()
    page.wait_for_selector(f"#feature h2:has-text('{name}')")


def review(page):
    choose(page, "Caffeine")
    page.keyboard.press("a")
    page.wait_for_selector("text=1 decided")
    choose(page, "Lidocaine")
    page.keyboard.press("r")
    page.wait_for_selector("text=2 decided")
    choose(page, "Theophylline")
    page.keyboard.press("ArrowRight")
    page.wait_for_selector("#feature svg.spectrum:has-text('Paraxanthine')")
    page.keyboard.press("n")
    page.wait_for_selector("#note:focus")
    page.keyboard.type("needs a standard")
    with page.expect_response("**/decision"):
        page.keyboard.press("Enter")


def test_the_tutorial(new_user, monkeypatch):
    with Reader("", monkeypatch.chdir) as reader:
        reader.follow("tutorial.md")
        with open("named.csv", encoding="utf-8") as file:
            notes = {row["row ID"]: row["massfed_note"] for row in csv.DictReader(file)}
        quoted = dict(re.findall(r"^\| (\d+) \|.*\| (\w[^|]*) \|$", page_text("tutorial.md"), re.M))
        assert len(quoted) > 3 and quoted.items() <= notes.items()

        url = f"http://127.0.0.1:{reader.ports['8090']}"
        with chromium() as browser, open_page(browser, url) as page:
            start_the_job(page)
            review(page)
            link = page.get_by_role("link", name="Supplement (HTML)").get_attribute("href")
            supplement = page.request.get(link).text()
    for words in ("accepted by the user", "Rejected by the user", "needs a standard", "in-house"):
        assert words in supplement
