"""Which records a search may look at."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from massfed.spectrum import IonMode

MAX_LIMIT = 1000

Names = Annotated[tuple[Annotated[str, Meta(max_length=200)], ...], Meta(max_length=1000)]
Limit = Annotated[int, Meta(ge=1, le=MAX_LIMIT, description="The most hits to return.")]
Strict = Annotated[bool, Meta(description="Fail instead of answering without some nodes.")]
Collection = Literal["measured", "merged"]


class Filters(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Restrictions on which records a search looks at.

    A record must match one value of every list that is not empty, in any letter case.
    """

    libraries: Names = ()
    instrument_types: Names = ()
    ms_types: Names = ()
    licenses: Names = ()
    ion_mode: IonMode | None = None
