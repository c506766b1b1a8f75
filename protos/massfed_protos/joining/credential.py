"""A node's own key for one gateway, and the signatures by which the gateway knows it."""

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Struct

from massfed_protos.joining.invitation import Invitation
from massfed_protos.joining.messages import Hello

_ENDORSING = b"massfed: an invitation vouches for this key\0"
_PROVING = b"massfed: a node answers this challenge\0"


class Credential(Struct, frozen=True, kw_only=True):
    """What a node keeps of an invitation. The invitation's own secret is not part of it."""

    version: int = 1
    url: str
    pin: str
    invitation: str
    """The invitation's public key."""
    secret_key: bytes
    endorsement: bytes
    name: str = ""
    """What the gateway calls the node. Empty, like `receipt`, until it has been let in."""
    receipt: bytes = b""

    def __repr__(self) -> str:
        return f"Credential({self.url})"

    @classmethod
    def of(cls, invitation: Invitation) -> "Credential":
        """Make a new key, and have the invitation vouch for it."""
        key = Ed25519PrivateKey.generate()
        return cls(
            url=invitation.url,
            pin=invitation.pin,
            invitation=invitation.public_key,
            secret_key=key.private_bytes_raw(),
            endorsement=invitation.key.sign(_ENDORSING + key.public_key().public_bytes_raw()),
        )

    def hello(self, nonce: bytes, is_trial: bool = False) -> Hello:
        """The answer to a challenge. It covers the pin, so no other gateway can pass it on."""
        key = Ed25519PrivateKey.from_private_bytes(self.secret_key)
        proof = key.sign(_PROVING + self.pin.encode() + nonce)
        public_key = key.public_key().public_bytes_raw().hex()
        return Hello(self.invitation, public_key, self.endorsement, proof, self.receipt, is_trial)


def is_genuine(hello: Hello, pin: str, nonce: bytes) -> bool:
    """Whether the sender holds its key, and the invitation that it names vouches for that key."""
    try:
        invitation, key = bytes.fromhex(hello.invitation), bytes.fromhex(hello.key)
        Ed25519PublicKey.from_public_bytes(invitation).verify(hello.endorsement, _ENDORSING + key)
        Ed25519PublicKey.from_public_bytes(key).verify(hello.proof, _PROVING + pin.encode() + nonce)
    except (InvalidSignature, ValueError):
        return False
    return True
