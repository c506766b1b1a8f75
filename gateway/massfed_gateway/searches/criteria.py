"""What the record search and its statistics both do before and after asking the nodes."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from massfed.api.record_search import RecordQuery
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.searches.cost import is_costly_substructure
from massfed_protos.record_search import Keys, criteria_to_wire
from massfed_protos.v1 import record_search_pb2 as wire

T = TypeVar("T")

_MAX_KEYS_ON_THE_LOOP = 20_000


async def checked_criteria(query: RecordQuery) -> wire.Criteria:
    """The query's criteria as a protobuf message.

    Raises InputError for a bad substructure, the one criterion that a query does not check.
    """
    if query.substructure is not None:
        await offload(
            _check_substructure,
            query.substructure,
            query,
            costly=is_costly_substructure(query.substructure),
        )
    return criteria_to_wire(query)


def _check_substructure(text: str, query: RecordQuery) -> None:
    from massfed.chemistry.substructure import read_substructure

    read_substructure(text, query.pi_electrons)


async def offload_if_large(keys: int, count: Callable[[], T]) -> T:
    """Call `count`, in a thread if it works on many keys. For a few, a thread costs more."""
    return await offload(count) if keys > _MAX_KEYS_ON_THE_LOOP else count()


def distinct(keys: Keys) -> Keys:
    """The distinct keys, ascending. The hash table of `np.unique` takes many times longer."""
    keys = np.sort(keys)
    return np.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])
