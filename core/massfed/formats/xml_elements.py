"""Small trees cut from an XML stream of any size. No entity is expanded and nothing fetched."""

from collections.abc import Collection, Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from massfed.errors import InputError

MAX_DEPTH = 100
MAX_TREE_ELEMENTS = 100_000
MAX_TREE_CHARACTERS = 2**27
MAX_MARKUP_CHARACTERS = 2**22
"""The limit on one tag or comment, which the parser must hold whole."""

_AT_END_OF_INPUT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def xml_elements(
    texts: Iterable[str], trees: Collection[str], tags: Collection[str]
) -> Iterator[tuple[Element, int]]:
    """Stream chosen elements of an XML document, each with its line number.

    An element named in `trees` comes with its descendants, and one named in `tags` without. A tree
    ends where another starts within it, so nested scans come one by one, in order.
    """
    splitter = _ElementSplitter(trees, tags)
    started = False
    for text in texts:
        if text := text if started else text.lstrip():
            started = True
            yield from splitter.feed(text)
    yield from splitter.feed("", last=True)


class _ElementSplitter:
    """An incremental XML parser that builds only the wanted elements, within size limits."""

    def __init__(self, trees: Collection[str], tags: Collection[str]) -> None:
        self._trees, self._tags = trees, tags
        self._completed: list[tuple[Element, int]] = []
        self._open_tags: list[str] = []
        self._branch: list[Element] = []
        self._text: list[str] = []
        self._line = self._elements = self._characters = self._markup = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters_read
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def feed(self, text: str, last: bool = False) -> Iterator[tuple[Element, int]]:
        """Parse the next chunk, and yield its complete elements before raising any error."""
        self._markup += len(text)
        self._characters += len(text)
        fault = None
        try:
            self._parser.Parse(text, last)
        except expat.ExpatError as error:
            if error.code in _AT_END_OF_INPUT:
                inside = f" inside <{self._open_tags[-1][:40]}>" if self._open_tags else ""
                cause = f"the XML ends{inside}: the file is cut short"
            else:
                cause = f"damaged XML at column {error.offset + 1}: {expat.ErrorString(error.code)}"
            fault = InputError(cause, line=error.lineno)
        yield from self._completed
        self._completed = []
        if fault:
            raise fault
        if self._markup > MAX_MARKUP_CHARACTERS:
            raise self._over_limit("a tag or comment", MAX_MARKUP_CHARACTERS, "characters")
        if self._branch and self._characters > MAX_TREE_CHARACTERS:
            raise self._over_limit(f"<{self._branch[0].tag}>", MAX_TREE_CHARACTERS, "characters")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._markup = 0
        self._text = []
        self._open_tags.append(tag)
        if len(self._open_tags) > MAX_DEPTH:
            raise self._over_limit("the XML", MAX_DEPTH, "levels")
        if tag in self._trees:
            if self._branch:
                self._completed.append((self._branch[0], self._line))
            self._branch = [Element(tag, attributes)]
            self._line, self._elements, self._characters = self._parser.CurrentLineNumber, 0, 0
        elif self._branch:
            self._branch.append(SubElement(self._branch[-1], tag, attributes))
            self._elements += 1
            if self._elements > MAX_TREE_ELEMENTS:
                raise self._over_limit(f"<{self._branch[0].tag}>", MAX_TREE_ELEMENTS, "elements")
        elif tag in self._tags:
            self._completed.append((Element(tag, attributes), self._parser.CurrentLineNumber))

    def _end(self, _: str) -> None:
        self._open_tags.pop()
        if self._branch:
            element = self._branch.pop()
            if self._text:
                element.text = "".join(self._text)
                self._text = []
            if not self._branch:
                self._completed.append((element, self._line))

    def _characters_read(self, text: str) -> None:
        self._markup = 0
        if self._branch:
            self._text.append(text)

    def _refuse_doctype(self, *_: object) -> None:
        cause = "the XML has a DOCTYPE, which can define entities; mzML and mzXML never have one"
        raise InputError(cause, line=self._parser.CurrentLineNumber)

    def _over_limit(self, what: str, limit: int, unit: str) -> InputError:
        cause = f"{what} has more than the limit of {limit:,} {unit}"
        return InputError(cause, line=self._parser.CurrentLineNumber)
