"""A bounded copy on disk, for the formats that cannot be read in one pass."""

from collections.abc import Iterable
from typing import IO

from massfed.errors import InputError

MAX_COPY_BYTES = 2**32


def copy_within_limit(chunks: Iterable[bytes], copy: IO[bytes], advice: str) -> None:
    """Write chunks to a temporary file. Raises InputError past the limit or on a full disk."""
    size = 0
    try:
        for chunk in chunks:
            if (size := size + len(chunk)) > MAX_COPY_BYTES:
                limit = f"the limit of {MAX_COPY_BYTES:,} bytes"
                raise InputError(f"its temporary copy would be over {limit}; {advice}")
            copy.write(chunk)
        copy.flush()
    except OSError as error:
        cause = f"cannot make a temporary copy ({error.strerror or error}); {advice}"
        raise InputError(cause) from None
