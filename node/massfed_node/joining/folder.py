"""The folder `STORE.gateways`: a credential and a connection status for each gateway."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import msgspec
from filelock import FileLock, Timeout

from massfed.errors import InputError, MassfedError
from massfed.net.tokens import read_small_file
from massfed.system.atomic_write import atomic_path, write_atomically
from massfed_node.store.read_only import private_folder
from massfed_protos.joining.messages import Standing

if TYPE_CHECKING:
    from massfed_protos.joining.credential import Credential

_SUFFIX = ".credential"

State = Literal["stopped", "connecting", "connected", "disconnected", "refused"]


class Status(msgspec.Struct):
    """The state of the connection to one gateway."""

    state: State = "connecting"
    reason: str = ""
    standing: Standing | None = None
    """What the gateway last said that it allows the node to serve."""


class GatewayFolder:
    """The gateways that a store has joined. Commands, pages and the node share it through files.

    It lies beside the store and not in it, so that no backup or copy of the store holds a key.
    """

    def __init__(self, store_path: Path) -> None:
        self.store_path = store_path
        file = store_path.resolve()
        self.path = file.with_name(f"{file.name}.gateways")
        elsewhere = private_folder(file) / "gateways"
        if not self.path.exists() and (elsewhere.exists() or not os.access(file.parent, os.W_OK)):
            self.path = elsewhere

    def files(self) -> list[Path]:
        """The credentials' files. Raises MassfedError if the folder is another user's."""
        try:
            return sorted(each for each in self.path.iterdir() if each.suffix == _SUFFIX)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise MassfedError(f"cannot read {self.path}: {error.strerror}") from None

    def credentials(self) -> list["Credential"]:
        """All the credentials. Raises InputError, naming a file that cannot be used."""
        return [found for file in self.files() if (found := self.read(file))]

    def read(self, file: Path) -> "Credential | None":
        """The credential in one of `files`, or None if that has just been removed."""
        # Slow to import, and a node that has joined nothing never needs it.
        from massfed_protos.joining.credential import Credential

        try:
            credential = msgspec.json.decode(read_small_file(file, ""), type=Credential)
            credential.hello(b"")
        except InputError as error:
            if not file.exists():
                return None
            raise InputError(error.cause, source=str(file)) from None
        except (msgspec.DecodeError, ValueError):
            credential = None
        if credential and credential.version > 1:
            raise InputError("it is from a newer release; upgrade massfed", source=str(file))
        if credential is None or self.file_of(credential) != file:
            cause = "the credential was altered or damaged; delete it, and ask for a new invitation"
            raise InputError(cause, source=str(file))
        return credential

    def file_of(self, credential: "Credential") -> Path:
        return self.path / f"{credential.invitation[:16]}{_SUFFIX}"

    def save(self, credential: "Credential") -> None:
        """Write a credential for this user's eyes only, so that it survives a power cut."""
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            with (
                atomic_path(self.file_of(credential)) as partial,
                open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file,
            ):
                file.write(msgspec.json.encode(credential))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise MassfedError(f"cannot write to {self.path}: {error.strerror}") from None

    def remove(self, credential: "Credential") -> None:
        self.file_of(credential).unlink(missing_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[bool]:
        """Yield whether this is the one process that serves the store to its gateways."""
        lock = FileLock(self.path / "serving.lock", timeout=0, thread_local=False)
        try:
            lock.acquire()
            is_mine = True
        except Timeout:
            is_mine = False
        except OSError:
            # On a read-only disk. The gateway still takes only one connection for a credential.
            is_mine = True
        try:
            yield is_mine
        finally:
            lock.release()

    def publish(self, statuses: dict[str, Status]) -> bool:
        """Leave each invitation's status for the pages, and say whether that worked."""
        with suppress(OSError):
            write_atomically(self.path / "status.json", msgspec.json.encode(statuses))
            return True
        return False

    def statuses(self) -> list[tuple["Credential", Status]]:
        """Each credential with its status, which is `stopped` while no node serves the store."""
        if not (credentials := self.credentials()):
            return []
        with self.claimed() as is_stopped:
            if is_stopped:
                return [(each, Status("stopped")) for each in credentials]
        known: dict[str, Status] = {}
        with suppress(OSError, msgspec.DecodeError):
            data = (self.path / "status.json").read_bytes()
            known = msgspec.json.decode(data, type=dict[str, Status])
        return [(each, known.get(each.invitation, Status())) for each in credentials]
