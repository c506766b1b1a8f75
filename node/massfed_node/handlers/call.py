"""What a handler knows about the request that it answers."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.api.filters import Collection, Filters
from massfed_node.engine import Engine
from massfed_node.snapshot.collection import CollectionIndex
from massfed_node.snapshot.filtering import Mask
from massfed_node.view import View
from massfed_protos.rpc import Rpc


class StoppedError(Exception):
    """The deadline passed or the caller left, so the work was dropped."""


class NothingToSearchError(Exception):
    """No record that the caller may see passes the filters."""


@dataclass
class Call:
    """One request's context: what its caller may see, and how long it may take."""

    engine: Engine
    reader: bool
    """Whether the caller may see private libraries."""
    deadline: float
    """On the clock of `time.monotonic`."""
    known_holdings: str | None = None
    """The digest of the holdings that the caller knows. None if it does not ask for them."""
    stop: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(1, dtype=np.uint8))
    """Set when nobody waits for the reply any more. Kernels watch it."""

    @cached_property
    def view(self) -> View:
        """The snapshot for this call, which stays the same from first use to the reply."""
        return self.engine.view(self.reader, max_wait=(self.deadline - time.monotonic()) / 2)

    @property
    def takes_packed(self) -> bool:
        """Whether the caller reads `PackedHits`, as all that ask for holdings do."""
        return self.known_holdings is not None

    def check_time(self) -> None:
        """Raise StoppedError if the deadline has passed or the caller has left."""
        if self.stop[0] or time.monotonic() > self.deadline:
            raise StoppedError

    def select(self, name: Collection, filters: Filters) -> tuple[CollectionIndex, Mask | None]:
        """A collection, and its rows that the caller may see and the filters allow (None: all).

        Raises NothingToSearchError if there are none, which the caller sees as `skipped`.
        """
        if not self.has_records(name, filters):
            raise NothingToSearchError
        collection = self.view.snapshot.collections[name]
        return collection, collection.allowed(filters, self.view.hidden)

    def has_records(self, name: Collection, filters: Filters) -> bool:
        collection = self.view.snapshot.collections[name]
        allowed = collection.allowed(filters, self.view.hidden)
        return bool(len(collection.parts) if allowed is None else allowed.any())


Handlers = dict[Rpc[Any, Any], Callable[[Call, Any], Any]]
