"""The manual against the product: its examples run, and nothing is left out of it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import massfed
from massfed_gateway.api import jobs
from massfed_gateway.api.routes import READ_OPERATIONS
from tests.support.manual import examples
from tests.support.shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
DOCUMENTED_URL = "http://127.0.0.1:8080"


def test_the_api_examples_run(demo_url, tmp_path):
    if not (shutil.which("bash") and shutil.which("curl")):
        pytest.skip("needs bash and curl")
    script = examples("api.md", "sh").replace(DOCUMENTED_URL, demo_url)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "no_proxy": "127.0.0.1"},
    )
    assert done.returncode == 0 and "Caffeine" in done.stdout, done.stderr


def test_the_python_examples_run(demo_url, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(examples("python.md", "python").replace(DOCUMENTED_URL, demo_url), {})
    printed = capsys.readouterr().out
    assert "Theobromine" in printed and printed.endswith("['Caffeine']\n")


def test_every_route_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [o.path for o in (*READ_OPERATIONS, *jobs.OPERATIONS) if o.path not in page] == []


def test_the_public_python_api_is_the_listed_one():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `massfed\.(\w+)", page, re.MULTILINE)
    assert sorted(listed) == sorted(massfed.__all__)
    assert all(getattr(massfed, name) for name in listed)
    methods = [name for name in dir(massfed.Client) if not name.startswith("_")]
    assert [name for name in methods if f"`{name}(" not in page] == []


def test_every_path_in_the_manual_exists():
    text = MANUAL + (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    folders = "core|protos|node|gateway|cli|tests|docs|benchmarks|scripts|.ci|.github"
    paths = re.findall(rf"`((?:{folders})/[\w./-]*)`", text)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_citation_names_this_release():
    assert f"\nversion: {massfed.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_each_limit_has_a_row_of_its_own():
    assert re.findall(r"^\|[^|]*\| [\d,]+( \w+)?; [\d,]+.*", MANUAL, re.MULTILINE) == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
