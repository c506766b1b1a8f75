"""Which records may be offered to the world: to resolvers, search engines and citations."""

from massfed.records.libraries import is_demo
from massfed_gateway.federation.federation import Federation

USI_PREFIX = "mzspec:MASSBANK::accession:"


def public_libraries(federation: Federation) -> set[str]:
    """In lower case, the libraries that are known to be public on every node that has them."""
    held = [each for node in federation.nodes().nodes for each in node.libraries]
    private = federation.secret_libraries() | {e.name.casefold() for e in held if e.private}
    return {each.name.casefold() for each in held} - private


def citable_libraries(federation: Federation) -> set[str]:
    """The public libraries without the demo's, whose spectra nobody has measured."""
    held = (each.name for node in federation.nodes().nodes for each in node.libraries)
    return public_libraries(federation) - {name.casefold() for name in held if is_demo(name)}
