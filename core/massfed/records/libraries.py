"""Library names: which are valid, and which belong to the demo."""

from massfed.errors import InputError
from massfed.text import shorten

DEMO_PREFIX = "Illustrative_"
MAX_NAME_LENGTH = 64
_RESERVED = frozenset('/\\:*?"<>|,')


def check_library_name(name: str, source: str | None = None) -> str:
    """Return a name that is safe as a folder name and in a comma-separated list, or raise."""
    if (
        not 0 < len(name) <= MAX_NAME_LENGTH
        or not name.isprintable()
        or name != name.strip(" .")
        or not _RESERVED.isdisjoint(name)
    ):
        raise InputError(
            f"'{shorten(name)}' cannot name a library: use 1 to {MAX_NAME_LENGTH} characters, "
            f"none of {' '.join(sorted(_RESERVED))}, and no dot or space at either end",
            source=source,
        )
    return name


def is_demo(library: str) -> bool:
    """Whether a library is one of the demo's, whose spectra are illustrative, not measured."""
    return library.startswith(DEMO_PREFIX)
