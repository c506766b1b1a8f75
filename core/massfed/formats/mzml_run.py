"""What an mzML file says above its spectra: shared parameters, source files and instruments."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from massfed.errors import InputError
from massfed.text import shorten

MAX_HEADER_ELEMENTS = 200_000

Params = dict[str, dict[str, str]]
"""The attributes of each cvParam by accession, and of each userParam by name."""

# Terms that stand beside a model, source or analyzer without being one.
_ATTRIBUTE = re.compile(r"inlet|reflectron|serial|customization|optics|direct|interface|^$")


class RunHeader:
    """The header of an mzML run, which its spectra refer to for parameters and instruments."""

    TREES = ("referenceableParamGroup", "sourceFile", "instrumentConfiguration")

    def __init__(self) -> None:
        self._described: dict[str, dict[str, Element]] = {tag: {} for tag in self.TREES}
        self._size = 0
        self._instruments: dict[str | None, dict[str, str]] = {}

    def keep(self, element: Element) -> None:
        """Store one of the `TREES` elements under its id. Raises InputError over the limit."""
        self._size += sum(1 + len("".join(each.attrib.values())) // 200 for each in element.iter())
        if self._size > MAX_HEADER_ELEMENTS:
            raise InputError(f"the header is over the limit of {MAX_HEADER_ELEMENTS:,} elements")
        self._described[element.tag][element.get("id", "")] = element

    def params(self, element: Element | None) -> Params:
        """An element's own parameters, and those of the groups that it refers to."""
        if element is None:
            return {}
        return {
            param.get("accession", "") or param.get("name", ""): param.attrib
            for param in self._with_groups(element)
            if param.tag in ("cvParam", "userParam")
        }

    def begin(self, run: Element) -> dict[str, str]:
        """Finish the header on reaching the `<run>` element, and return the run's metadata."""
        instruments = self._described["instrumentConfiguration"]
        self._instruments = {key: self._instrument(each) for key, each in instruments.items()}
        first = next(iter(self._instruments.values()), {})
        default = self._instruments.get(run.get("defaultInstrumentConfigurationRef"), first)
        self._instruments[None] = default

        files = self._described["sourceFile"]
        in_order = sorted(files, key=lambda key: key != run.get("defaultSourceFileRef"))
        id_formats = [
            param
            for key in in_order
            for param in self.params(files[key]).values()
            if "nativeID format" in param.get("name", "")
        ]
        metadata = {
            "run_id": run.get("id", ""),
            "start_time": run.get("startTimeStamp", ""),
            "source_file": files[in_order[0]].get("name", "") if files else "",
            **(_term("native_id_format", id_formats[0]) if id_formats else {}),
            **default,
        }
        return {key: value for key, value in metadata.items() if value}

    def instrument(self, reference: str | None) -> dict[str, str]:
        """The model, source and analyzer that a scan names, else the run's."""
        return self._instruments.get(reference) or self._instruments.get(None, {})

    def _with_groups(self, element: Element) -> Iterator[Element]:
        """An element's children, with each reference to a group replaced by its parameters."""
        for child in element:
            if child.tag != "referenceableParamGroupRef":
                yield child
            elif (group := self._described[self.TREES[0]].get(child.get("ref", ""))) is not None:
                yield from group
            else:
                missing = shorten(child.get("ref", ""))
                raise InputError(f"the parameter group '{missing}' is not defined")

    def _instrument(self, configuration: Element) -> dict[str, str]:
        """The model, source and analyzers of one `<instrumentConfiguration>`, as metadata."""
        model = self._kind(configuration)
        analyzers = [kind for each in configuration.iter("analyzer") if (kind := self._kind(each))]
        described = _term("instrument", model) | _term(
            "ionization", self._kind(configuration.find("*/source"))
        )
        if not model:
            # Models without a term of their own are the value of a general one.
            params = self.params(configuration)
            general = params.get("MS:1000031") or params.get("instrument model") or {}
            described["instrument"] = general.get("value", "")
        if analyzers:
            described |= _term("analyzer", analyzers[-1])
            described["analyzers"] = "; ".join(analyzer["name"] for analyzer in analyzers)
        return {key: value for key, value in described.items() if value}

    def _kind(self, element: Element | None) -> dict[str, str]:
        """The term that says what a thing is; unlike its settings, it has no value."""
        kinds = (
            param
            for key, param in self.params(element).items()
            if key.startswith("MS:")
            and key != "MS:1000031"
            and not param.get("value")
            and not _ATTRIBUTE.search(param.get("name", ""))
        )
        return next(kinds, {})


def _term(key: str, param: dict[str, str]) -> dict[str, str]:
    """A term as two metadata fields: its name under `key`, and its accession."""
    return {key: param.get("name", ""), f"{key}_accession": param.get("accession", "")}
