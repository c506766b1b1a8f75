"""What every report is made from: spectra with their answers, and where both came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote

from massfed.api.hits import Hit, Match
from massfed.api.identify import IdentifyAnswer
from massfed.api.nodes import NodesAnswer
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.identification.levels import ranked
from massfed.spectrum import Spectrum

AnyAnswer = SpectrumAnswer | IdentifyAnswer
Result = tuple[Spectrum, AnyAnswer]


@dataclass(frozen=True)
class QueryFile:
    """The file whose spectra were searched."""

    name: str = "pasted text"
    format: str | None = None
    """As `SpectrumFile.format` gives it."""
    uri: str | None = None


@dataclass(frozen=True)
class Network:
    """The gateways, stores and library files that were searched."""

    uri: str | None = None
    nodes: NodesAnswer | None = None
    """The source of the libraries' versions."""
    source_uris: Mapping[str, str] = field(default_factory=dict)
    """In place of `uri`: one for each source, by what its nodes' names have before any slash."""

    def uri_of(self, node: str) -> str | None:
        """The URI of the gateway, store or file that a node stands for."""
        return self.source_uris.get(node.partition("/")[0], self.uri)

    def record_url(self, hit: Hit) -> str | None:
        """The URL of a hit's record at its gateway, or None if it did not come from one."""
        uri = self.uri_of(hit.node)
        if not (uri and uri.startswith(("http://", "https://"))):
            return None
        return f"{uri.rstrip('/')}/api/v1/records/{quote(hit.accession, safe='')}"


def matches(answer: AnyAnswer) -> list[Match]:
    """The hits or candidates of an answer, best first."""
    scored: list[tuple[Hit, float | None]]
    if isinstance(answer, SpectrumAnswer):
        scored = [(hit, None) for hit in answer.hits]
    else:
        scored = [(each.evidence.best_spectra[0], each.probability) for each in answer.candidates]
    return ranked(scored)


def missing_nodes(answer: AnyAnswer) -> list[str]:
    return [node.name for node in answer.nodes if node.missing]
