"""A download of every record that meets some criteria."""

from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict

from massfed.api.filters import MAX_LIMIT
from massfed.api.record_search import RecordQuery, Text
from massfed.errors import InputError

MAX_COMPOUNDS = 1000

LibraryFormat = Literal["msp", "msp-msdial", "mgf", "mzspeclib", "massbank", "tsv"]
ENDINGS: dict[LibraryFormat, str] = {
    "msp": "msp",
    "msp-msdial": "msp",
    "mgf": "mgf",
    "mzspeclib": "mzSpecLib.txt",
    "massbank": "txt",
    "tsv": "tsv",
}


class ExportQuery(RecordQuery, frozen=True, kw_only=True):
    """The records to download. A download has no pages, and is always strict."""

    format: LibraryFormat = "msp"
    compounds: Annotated[
        tuple[Text, ...],
        Meta(
            max_length=MAX_COMPOUNDS,
            description="Only these: InChIKeys, whole names or CAS numbers.",
        ),
    ] = ()
    skip_unknown: Annotated[
        bool, Meta(description="Go on without `compounds` that no library has.")
    ] = False

    def __post_init__(self) -> None:
        RecordQuery.__post_init__(self)
        for name in ("limit", "cursor", "group_by"):
            if getattr(self, name) != getattr(RecordQuery(), name):
                raise InputError("does not apply, as a download holds every record", field=name)
        if self.compounds and (self.inchikey or self.name):
            raise InputError(
                "give these, or a name or an InChIKey, but not both", field="compounds"
            )

    def first_page(self) -> RecordQuery:
        fields = {
            name: v for name, v in asdict(self).items() if name in RecordQuery.__struct_fields__
        }
        return RecordQuery(**fields | {"limit": MAX_LIMIT, "strict": True})
