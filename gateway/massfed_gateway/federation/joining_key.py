"""The gateway's own key, by which the nodes that it invites recognise it."""

import hashlib
import hmac
from dataclasses import dataclass, field
from pathlib import Path

from massfed.errors import InputError
from massfed.net.certificates import fingerprint, read_identity


def key_file_of(registry: Path) -> Path:
    return registry.with_name(f"{registry.stem}.joining.key")


@dataclass(frozen=True)
class JoiningKey:
    """The gateway's key and self-signed certificate, with the fingerprint that invitations pin.

    Whoever holds it can pose as the gateway, but not as a node.
    """

    file: Path
    pin: str
    secret: bytes = field(repr=False)

    def sign(self, *parts: str) -> bytes:
        """A code that only a holder of this key can make or check."""
        return hmac.digest(self.secret, "\0".join(parts).encode(), "sha256")

    def has_signed(self, code: bytes, *parts: str) -> bool:
        return hmac.compare_digest(code, self.sign(*parts))


def read_joining_key(file: Path) -> JoiningKey:
    """Read the gateway's key from its file. Raises InputError."""
    try:
        identity = read_identity(file, file, ("", ""))
    except InputError as error:
        raise InputError(
            f"needs the key that `massfed gateway invite` made beside the registry, {file.name}, "
            f"and the gateway's user must be able to read it ({error.cause})"
        ) from None
    assert identity
    secret = hashlib.sha256(identity.key).digest()
    return JoiningKey(file, fingerprint(identity.certificate), secret)
