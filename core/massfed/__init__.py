"""massfed, a federated mass spectral library.

The names in `__all__` are the public Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from massfed.errors import (
    BusyError,
    IncompleteAnswerError,
    IncompleteAnswerWarning,
    InputError,
    MassfedError,
    NotFoundError,
)
from massfed.version import __version__

if TYPE_CHECKING:
    from massfed.client.client import Client
    from massfed.formats.reading import read_spectra
    from massfed.records.reader import parse_record
    from massfed.records.record import Record
    from massfed.spectrum import Spectrum
    from massfed_cli.library import Library

# Loaded on first use, so that `massfed --help` does not wait for NumPy.
_LAZY_IMPORTS = {
    "Client": "massfed.client.client",
    # It runs a node and a gateway in one process, so it lives above both.
    "Library": "massfed_cli.library",
    "Record": "massfed.records.record",
    "Spectrum": "massfed.spectrum",
    "parse_record": "massfed.records.reader",
    "read_spectra": "massfed.formats.reading",
}

__all__ = [
    "BusyError",
    "Client",
    "IncompleteAnswerError",
    "IncompleteAnswerWarning",
    "InputError",
    "Library",
    "MassfedError",
    "NotFoundError",
    "Record",
    "Spectrum",
    "__version__",
    "parse_record",
    "read_spectra",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY_IMPORTS:
        raise AttributeError(f"module 'massfed' has no attribute {name!r}")
    return getattr(import_module(_LAZY_IMPORTS[name]), name)
