"""An invitation: the string that a gateway's operator sends a lab, so that its node can join."""

import base64
import binascii
import hashlib
import re
import secrets
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from massfed.errors import InputError
from massfed.net.addresses import gateway_url

_PREFIX = "massfed1"
_PIN_BYTES = 32
_SECRET_BYTES = 16
_CHECKSUM_BYTES = 4
_MAX_LENGTH = 4000
# What e-mail programs, word processors and shells put round a line or into it.
_WRAPPING = re.compile(r"""[\s"'`´‘’‚“”„«»<>|()=.,;\\\-\u00ad\u200b\ufeff]""")


@dataclass(frozen=True)
class Invitation:
    """Where a gateway is, how to recognise it, and the secret that lets one node in."""

    url: str
    pin: str
    """The SHA-256 of the gateway's own certificate, in hexadecimal."""
    secret: bytes = field(default_factory=lambda: secrets.token_bytes(_SECRET_BYTES), repr=False)

    @property
    def key(self) -> Ed25519PrivateKey:
        """The key with which the invitation vouches for a node's own."""
        return Ed25519PrivateKey.from_private_bytes(hashlib.sha256(self.secret).digest())

    @property
    def public_key(self) -> str:
        """The invitation's public key, which the registry keeps and with which nobody can join."""
        return self.key.public_key().public_bytes_raw().hex()

    def encode(self) -> str:
        """The invitation as text.

        It has only letters and digits, so that it needs no quotes and a double click selects it.
        """
        body = bytes.fromhex(self.pin) + self.secret + self.url.encode()
        checksum = hashlib.sha256(body).digest()[:_CHECKSUM_BYTES]
        return _PREFIX + base64.b32encode(body + checksum).decode().rstrip("=").lower()


def parse_invitation(text: str) -> Invitation:
    """Read an invitation, even a wrapped or quoted one. Raises InputError, which quotes nothing."""
    bare = _WRAPPING.sub("", text[:_MAX_LENGTH]).lower()
    if re.match(r"massfed[2-9]", bare) and len(bare) > 2 * _PIN_BYTES:
        raise InputError("the invitation was altered, or is from a newer release of massfed")
    if not bare.startswith(_PREFIX):
        raise InputError(
            f"this is not an invitation, or its start was altered: one begins with {_PREFIX}"
        )
    letters, url_at = bare.removeprefix(_PREFIX), _PIN_BYTES + _SECRET_BYTES
    try:
        data = base64.b32decode(letters.upper() + "=" * (-len(letters) % 8))
        url = data[url_at:-_CHECKSUM_BYTES].decode()
        found = Invitation(gateway_url(url), data[:_PIN_BYTES].hex(), data[_PIN_BYTES:url_at])
        if found.encode() == bare and url.isprintable():
            return found
    except (binascii.Error, ValueError):
        pass
    raise InputError("the invitation was altered or cut short; copy all of it, and nothing else")
