"""Every guide's commands run on the tutorial's files, and print what the guide shows."""

import re
import shutil

import pytest

from tests.support.commands import command
from tests.support.manual import Reader, is_shown_by, page_text

LISTED = re.findall(r"\(docs/(\S+)\)", page_text("README.md").split("### ")[1])
# The first needs root, Docker or a cluster. The second has a test of its own, with its origins.
GUIDES = [page for page in LISTED if page not in ("deploying.md", "mirrors.md")]

pytestmark = pytest.mark.skipif(
    not (shutil.which("bash") and shutil.which("curl")), reason="needs bash and curl"
)


@pytest.mark.parametrize("page", ["README.md", *GUIDES, "upgrading.md", "file-formats.md"])
def test_a_guide(page, demo_url, new_user, monkeypatch):
    assert command("examples", ".")[1] is None
    if page == "upgrading.md":
        assert command("node", "import", "lab.db", "in-house.msp")[1] is None
    with Reader(demo_url, monkeypatch.chdir) as reader:
        reader.follow(page)


def test_the_readme_lists_the_guides():
    assert len(GUIDES) > 10 and "commands.md" not in GUIDES


def test_only_an_ellipsis_may_differ():
    assert is_shown_by("…\na 1.0\n…\n", "x\ny\na 1.0\n") and is_shown_by("t=…\n", "t=5\n")
    assert not is_shown_by("…\na 1.0\n…\n", "a 1x0\n") and not is_shown_by("a\n", "a\nb\n")
