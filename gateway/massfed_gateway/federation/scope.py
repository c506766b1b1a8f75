"""What the registry lets one node serve, so that it cannot pose as another contributor."""

import hashlib
from collections.abc import Iterable, Sequence

from massfed.api.filters import Filters
from massfed.records.accession import as_contributor, contributor
from massfed.text import shorten
from massfed_protos.rpc import BadReplyError


class Scope:
    """The libraries and contributors that the registry lets one node serve.

    Names match in any letter case. None allows any. The checks raise BadReplyError.
    With `hides_names` the scope is still enforced, but answers tell nothing of the names in it.
    """

    def __init__(
        self,
        libraries: Sequence[str] | None = None,
        contributors: Sequence[str] | None = None,
        hides_names: bool = False,
    ) -> None:
        self.libraries = [] if hides_names else list(libraries or ())
        """Those that the node is expected to serve."""
        self._libraries = None if libraries is None else {name.casefold() for name in libraries}
        self.is_bounded = libraries is not None or contributors is not None
        self._contributors = None
        if contributors is not None:
            # A library "My lab" has accessions, and merged records, of the contributor My_lab.
            spelt = map(as_contributor, contributors)
            self._contributors = {name.casefold() for name in (*contributors, *spelt)}

    def rules_out(self, filters: Filters) -> bool:
        """Whether the filters ask only for libraries that the node may not serve."""
        if self._libraries is None or not (self.libraries and filters.libraries):
            return False
        return self._libraries.isdisjoint(name.casefold() for name in filters.libraries)

    def allows(self, library: str) -> bool:
        return self._libraries is None or library.casefold() in self._libraries

    def allowed(self, asked: Sequence[str]) -> list[str]:
        """Of the libraries that a search names, those that are allowed; or else all that are."""
        return list(filter(self.allows, asked)) if asked else sorted(self._libraries or ())

    def scoped_state(self, state: str) -> str:
        """The `state` of a node's records, hashed with the allowed libraries.

        Cached statistics are then also dropped when the registry allows other libraries.
        """
        if self._libraries is None:
            return state
        return hashlib.sha256(ascii((state, self.allowed(()))).encode()).hexdigest()

    def check_library(self, library: str) -> None:
        if not self.allows(library):
            raise BadReplyError(f"the registry does not list {shorten(library)} in its `libraries`")

    def check_accessions(self, accessions: Iterable[str]) -> None:
        for accession in () if self._contributors is None else accessions:
            self.check_accession(accession)

    def check_accession(self, accession: str) -> None:
        if self._contributors is None:
            return
        if (name := contributor(accession)).casefold() not in self._contributors:
            raise BadReplyError(
                f"it serves {shorten(accession)}, and the registry does not list "
                f"{shorten(name)} in its `contributors`"
            )
