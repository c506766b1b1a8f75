"""Which key used which invitation. It lies in the data folder, as the registry may be read-only."""

import os
from collections.abc import Collection
from pathlib import Path

import msgspec

from massfed.errors import InputError
from massfed.system.atomic_write import atomic_path


class Use(msgspec.Struct):
    """One use of an invitation."""

    key: str
    """The node's public key."""
    name: str
    """The node's name, while the registry lists it."""


class Ledger:
    """The used invitations, by their public keys. None is ever forgotten."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._uses: dict[str, Use] = {}
        try:
            self._uses = msgspec.json.decode(path.read_bytes(), type=dict[str, Use])
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (msgspec.DecodeError, UnicodeDecodeError):
            cause = "the file is damaged; delete it, and joined nodes come back by themselves"
            raise InputError(cause, source=str(path)) from None

    def key_of(self, invitation: str) -> str | None:
        use = self._uses.get(invitation)
        return use.key if use else None

    def has_joined(self, name: str, invitation: str) -> bool:
        """Whether this node has ever joined, if only by an earlier invitation."""
        return invitation in self._uses or any(use.name == name for use in self._uses.values())

    def record(self, invitation: str, use: Use) -> None:
        """Note a use, on disk. Raises OSError, and then has noted nothing."""
        self._save(self._uses | {invitation: use})

    def keep_names(self, names: Collection[str]) -> None:
        """Free all other names, so that a lab which is invited under one starts afresh."""
        self._save(
            {n: Use(u.key, u.name if u.name in names else "") for n, u in self._uses.items()}
        )

    def _save(self, uses: dict[str, Use]) -> None:
        if uses != self._uses:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(self._path) as partial, partial.open("wb") as file:
                file.write(msgspec.json.encode(uses))
                file.flush()
                os.fsync(file.fileno())
            self._uses = uses
