"""The portal as a chemist uses it. The `page` fixture fails a test on any console error."""

import re
from xml.etree import ElementTree

import pytest

from tests.support.browser import PHONE, accessibility_faults, open_page, scrolls_sideways

pytestmark = pytest.mark.slow

PASTED = "110.0713 40\n138.0662 100\n195.0877 60"
QUERY = "peaks=110.0713:40,138.0662:100,195.0877:60&precursor_mz=195.0877"
MGF = f"BEGIN IONS\nTITLE=scan 7\nPEPMASS=195.0877\nCHARGE=1+\n{PASTED}\nEND IONS\n"
CAFFEINE = "MSBNK-TestLab-TL000001"


def follow(page, selector):
    with page.expect_navigation():
        page.locator(selector).first.click()


def submit(page):
    follow(page, ".submit button")


def walk_to_record(page, name):
    """Through the compound's tile and page, if there are those, to a spectrum's."""
    if "/records/" not in page.url:
        follow(page, f"h2 a:text-is('{name}')")
    if "/compounds/" in page.url:
        follow(page, "svg.series a text")
    assert "/records/" in page.url
    assert page.inner_text("h1") == name


@pytest.mark.parametrize("scripts", [True, False])
def test_each_search_leads_from_its_form_to_a_record(browser, portal, scripts):
    searches = [
        ("/search/spectrum", {"peaks": PASTED}, "Caffeine"),
        ("/search/identify", {"peaks": PASTED, "precursor_mz": "195,0877"}, "Caffeine"),
        ("/search/compound", {"name": "caff", "formula": "C8H*N4O2"}, "Caffeine"),
        ("/search/peaks", {"peaks": "66, 94", "peak_differences": "28"}, "Phenol"),
        ("/search/formulas", {"ion_formulas": "C6H8N3O"}, "Caffeine"),
        ("/search/substructure", {"substructure": "c1ccccc1"}, "Phenol"),
        ("/browse", {"name": "phenol"}, "Phenol"),
    ]
    with open_page(browser, portal.url, java_script_enabled=scripts) as page:
        for path, fields, name in searches:
            page.goto(path)
            for field, text in fields.items():
                page.fill(f"#{field}", text)
            submit(page)
            assert {field: page.input_value(f"#{field}") for field in fields} == fields
            walk_to_record(page, name)
            assert page.locator(".viewer svg .peaks").count()


def test_the_home_box_takes_a_paste_says_how_it_reads_and_keeps_it_on_back(page):
    page.goto("/")
    page.keyboard.insert_text(PASTED.replace(" ", "\t"))
    page.wait_for_selector("text=Reads as a peak list: 3 peaks.")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert "Read as a peak list: 3 peaks" in page.inner_text(".applied")
    assert "taken for high resolution" in page.inner_text(".applied")
    assert page.inner_text(".hits h2") == "Caffeine"
    page.click("text=Edit query")
    assert page.input_value(":focus") == PASTED
    page.go_back()
    assert page.input_value("#q").split() == PASTED.split()


def test_a_dropped_file_is_searched(page):
    page.goto("/search/spectrum")
    files = page.evaluate_handle(
        "t => { const d = new DataTransfer(); d.items.add(new File([t], 'a.mgf')); return d }",
        MGF,
    )
    with page.expect_navigation():
        page.dispatch_event("main", "drop", {"dataTransfer": files})
    assert re.match(r"scan 7, 3 peaks\s+precursor m/z 195.0877", page.inner_text(".applied"))


def test_ticked_hits_are_stacked_under_the_query(page):
    page.goto(f"/search/spectrum?{QUERY}")
    page.click("text=2 more spectra, from 2 libraries")
    for box in page.locator(".hits > li:first-child [name=hit][type=checkbox]").all():
        box.check()
    follow(page, "text=Compare 3 ticked")
    names = page.locator(".viewer .name").all_text_contents()
    assert [name.split(" · ")[-1][-8:] for name in names] == [
        *("Query", "TL000001", "OT000001", "TL000002")
    ]


def test_the_mirror_plot_zooms_tells_of_peaks_and_downloads(page):
    page.goto(f"/search/spectrum?{QUERY}")
    follow(page, "button.mirror")
    whole = page.get_attribute(".viewer", "data-view")
    box = page.locator(".viewer text.mz:text-is('138.0662')").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 60
    page.mouse.move(x, y)
    assert page.inner_text(".viewer-tip") == "m/z 138.0662\n100%, matched"
    page.mouse.move(x - 40, y)
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    page.wait_for_selector(f".viewer:not([data-view='{whole}'])")
    low, high = map(float, page.get_attribute(".viewer", "data-view").split())
    assert 130 < low < 138 < high < 146
    with page.expect_download() as download:
        page.click("text=Download SVG")
    shapes = list(ElementTree.parse(download.value.path()).getroot())
    assert "138.0662" in [shape.text for shape in shapes]
    colours = {
        shape.get("stroke") for shape in shapes if "matched" in shape.get("class", "").split()
    }
    assert colours == {"rgb(29, 90, 166)", "rgb(194, 90, 10)"}


def test_a_search_and_a_plot_work_by_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    page.goto("/")
    page.keyboard.type("caffeine")
    for target in (None, "a.cover", "svg.series a"):
        if target:
            tab_to(target)
        with page.expect_navigation():
            page.keyboard.press("Enter")
    tab_to(".viewer-canvas")
    whole = page.get_attribute(".viewer", "data-view")
    for key in ("ArrowRight", "ArrowRight", "+"):
        page.keyboard.press(key)
    page.wait_for_selector(f".viewer:not([data-view='{whole}'])")
    assert page.inner_text(".viewer-tip") == "m/z 138.0662\n100%\nC₆H₈N₃O⁺"
    page.keyboard.press("0")
    page.wait_for_selector(f".viewer[data-view='{whole}']")


def test_the_picture_of_ten_thousand_peaks_stays_small_and_zooms_to_single_ones(page, made):
    def sticks():
        return page.get_attribute(".viewer .peaks.query", "d").count("M")

    page.goto("/records/MSBNK-TestLab-C0900000")
    assert 500 < sticks() <= page.viewport_size["width"]
    assert page.locator(".viewer svg > *").count() < 150
    for _ in range(7):
        page.click("[aria-label='Zoom in']")
    page.evaluate("new Promise(requestAnimationFrame)")
    low, high = map(float, page.get_attribute(".viewer", "data-view").split())
    in_view = sum(low <= mz < high for mz, _ in made.long_peak_list())
    assert 0.85 * in_view <= sticks() <= in_view < 150


def test_an_address_holds_ten_thousand_peaks(page, made):
    pasted = "\n".join(f"{mz:.10g} {height:.0f}" for mz, height in made.long_peak_list())
    page.goto("/search/spectrum")
    page.evaluate("text => { document.getElementById('peaks').value = text }", pasted)
    page.check("[name=preset][value=nominal]")
    submit(page)
    page.goto(page.url)
    assert page.input_value("#peaks") == pasted
    follow(page, "button.mirror")
    assert page.inner_text("h1") == "Query against Forest"
    assert page.inner_text(".merit strong") == "1.000"


def test_a_substructure_is_drawn_as_it_is_typed_and_marked_in_hits(page):
    page.goto("/search/substructure")
    page.fill("#substructure", "C1CC")
    page.wait_for_selector("#sketch :text('never closed')")
    page.click(".palette >> text=Phenol")
    page.wait_for_selector("#sketch svg")
    submit(page)
    atoms = page.get_attribute(".tile img", "src").partition("atoms=")[2]
    assert sorted(atoms.split(",")) == list("0123456")


def test_a_table_of_hits_sorts(page):
    page.goto(f"/search/spectrum?{QUERY}&view=table")
    scores = page.locator("tbody td:first-child")
    best_first = scores.all_text_contents()
    page.click("th >> text=Score")
    assert len(set(best_first)) > 1 and scores.all_text_contents() == best_first[::-1]


def test_a_citation_is_copied(page):
    page.goto(f"/records/{CAFFEINE}")
    page.click("[aria-label='Copy the USI']")
    page.wait_for_selector("button:text-matches('Copied|Selected')")
    assert page.evaluate("String(getSelection())") == f"mzspec:MASSBANK::accession:{CAFFEINE}"


def test_a_pasted_list_of_compounds_downloads(page):
    page.goto("/download")
    page.fill("#compounds", "phenol\n58-08-2")
    with page.expect_download() as download:
        page.click(".submit button")
    assert download.value.path().read_text().lower().count("num peaks") == 4


def test_a_job_runs_to_its_results(page):
    page.goto("/jobs")
    upload = {"name": "run.mgf", "mimeType": "text/plain", "buffer": MGF.encode() * 2}
    page.set_input_files("#file", upload)
    submit(page)
    page.wait_for_selector("#feature h2")
    assert "2 spectra searched, 2 with a candidate" in page.inner_text("#job")
    assert not accessibility_faults(page)
    follow(page, "text=Search this spectrum on its own")
    assert "Caffeine" in page.inner_text(".finding")
    walk_to_record(page, "Caffeine")


def test_markup_in_a_record_and_in_a_node_name_shows_as_text(page, made):
    odd = "peaks=77.0391:10,138.0662:100,301.5:40"
    for path in (
        "/records/MSBNK-Odd-OD000001",
        f"/search/spectrum?{odd}",
        f"/search/identify?{odd}",
        f"/compare?{odd}&hit=MSBNK-Odd-OD000001",
        "/browse?libraries=Odd",
        "/search/peaks?peaks=301.5",
        "/statistics",
        "/network",
    ):
        response = page.goto(path)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert "unsafe" not in response.headers["content-security-policy"]
        assert made.markup[:30] in page.inner_text("main"), path
        planted = "main script, [onerror], img[src=x], [href^=javascript]"
        assert not page.locator(planted).count(), path
    page.goto("/records/MSBNK-Odd-OD000001")
    assert f"Node\n{made.markup}" in page.inner_text(".details")
    page.focus(".viewer-canvas")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    assert "<img/src=x" in page.inner_text(".viewer-tip")


@pytest.mark.parametrize(
    "path",
    [
        "/",
        f"/search/spectrum?{QUERY}",
        f"/search/identify?{QUERY}",
        f"/compare?{QUERY}&hit={CAFFEINE}",
        f"/records/{CAFFEINE}",
        "/search/substructure?substructure=C1CC",
        "/browse?view=spectra&libraries=Odd",
        "/statistics",
        "/network",
        "/compounds/RYYVLZVUVIJVGH",
        "/compounds/ISWSIDIOOBJBQZ",
        f"/search/analogues?{QUERY}",
        "/browse?view=table",
        "/download",
        "/classes",
        "/help",
    ],
)
def test_a_page_fits_a_phone_and_axe_finds_nothing_serious(page, path):
    page.set_viewport_size(PHONE)
    page.goto(path)
    assert not scrolls_sideways(page)
    assert not accessibility_faults(page)
