"""The portal's name, and its Help, About and Contribute pages, which an operator can word."""

import re
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from aiohttp import web
from markdown_it import MarkdownIt
from markupsafe import Markup

from massfed.errors import InputError
from massfed.text import decode_text, shorten

PAGES = ("help", "about", "contribute")
MAX_PAGE_BYTES = 2**20


class TextPage(NamedTuple):
    """One page of text, rendered from Markdown."""

    title: str
    html: Markup


class SiteTexts(NamedTuple):
    """The portal's name, and its pages of text by their paths."""

    name: str
    pages: dict[str, TextPage]

    @classmethod
    def read(cls, name: str | None, folder: Path | None) -> "SiteTexts":
        """The pages in `folder`, and for the others the built-in ones. Raises InputError."""
        own = {path.name.lower(): path for path in folder.iterdir()} if folder else {}
        if folder and own.keys().isdisjoint(f"{page}.md" for page in PAGES):
            raise InputError(
                "holds none of help.md, about.md and contribute.md", source=str(folder)
            )
        pages = {}
        for page in PAGES:
            file = own.get(f"{page}.md") or files(__package__) / "texts" / f"{page}.md"
            with file.open("rb") as opened:
                if len(data := opened.read(MAX_PAGE_BYTES + 1)) > MAX_PAGE_BYTES:
                    raise InputError("is over the limit of 1 MiB", source=str(file))
            pages[page] = _rendered(decode_text(data), page.capitalize())
        return cls(shorten(name or "massfed", 60), pages)


def _rendered(text: str, title: str) -> TextPage:
    """A page from Markdown, in which HTML stays text. A heading on its first line is its name."""
    if heading := re.match(r"\s*# +(.+)", text):
        title, text = heading[1].strip(), text[heading.end() :]
    return TextPage(shorten(title, 60), Markup(MarkdownIt("js-default").render(text)))


SITE_TEXTS = web.AppKey("site_texts", SiteTexts)
