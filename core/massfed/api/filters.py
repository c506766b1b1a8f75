"""Which records a search may look at."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import force_setattr

from massfed.api.ranges import Range, TimeRange, range_fields
from massfed.chemistry.adduct import Adduct, parse_adduct
from massfed.spectrum import IonMode

MAX_LIMIT = 1000
MAX_ADDUCTS = 50

Name = Annotated[str, Meta(max_length=200)]
Names = Annotated[tuple[Name, ...], Meta(max_length=1000)]
Limit = Annotated[int, Meta(ge=1, le=MAX_LIMIT, description="The most hits to return.")]
Strict = Annotated[bool, Meta(description="Fail instead of answering without some nodes.")]
Collection = Literal["measured", "merged"]

LIST_FILTERS = ("libraries", "instrument_types", "ms_types", "licenses", "adducts")
RANGE_FILTERS = ("collision_energy", "retention_time", "retention_index", "ccs")

_OWN_ION = re.compile(r"\b(?:cat|anion)\b", re.IGNORECASE)
"""What NIST writes for the M of a compound that is an ion."""


class Filters(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Restrictions on which records a search looks at.

    A record must match one value of every list that is not empty, in any letter case, and state a
    value within every range.
    """

    libraries: Names = ()
    instrument_types: Annotated[
        Names, Meta(description="Whole types such as LC-ESI-QTOF, or words of them such as EI.")
    ] = ()
    ms_types: Names = ()
    licenses: Names = ()
    ion_mode: IonMode | None = None
    # Release 0.1.0 refuses JSON that has any further filter, so those are left out unless used.
    adducts: Annotated[tuple[Name, ...], Meta(max_length=MAX_ADDUCTS)] | UnsetType = UNSET
    collision_energy: Range | UnsetType = UNSET
    retention_time: TimeRange | UnsetType = UNSET
    retention_index: Range | UnsetType = UNSET
    ccs: Range | UnsetType = UNSET

    def __post_init__(self) -> None:
        if self.adducts == ():
            force_setattr(self, "adducts", UNSET)
        self.parsed_adducts()

    def parsed_adducts(self) -> set[Adduct]:
        """The adducts wanted, whatever their spelling. Raises InputError."""
        texts = () if self.adducts is UNSET else self.adducts
        return {parse_adduct(_OWN_ION.sub("M", text), "adducts") for text in texts}

    def as_texts(self) -> Iterator[tuple[str, str]]:
        """The name and text of each value in use, as the parameters of a URL state them."""
        for name in self.__struct_fields__:
            if (value := getattr(self, name)) not in (None, UNSET):
                yield from ((name, str(v)) for v in (value if name in LIST_FILTERS else [value]))


def filter_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Filters as plain values, with ranges that were given in short spelt out.

    Raises InputError.
    """
    fields = {}
    for name, value in given.items():
        if name in (*RANGE_FILTERS, "adducts") and value is None:
            continue
        is_range, is_time = name in RANGE_FILTERS, name == "retention_time"
        fields[name] = range_fields(value, f"filters.{name}", is_time) if is_range else value
    return fields
