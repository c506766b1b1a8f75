"""TLS certificates and keys: making them, and reading them with errors that name the cause."""

import ipaddress
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from massfed.errors import InputError
from massfed.net.tokens import read_small_file
from massfed.text import decode_text, shorten

PINNED_NAME = "node.massfed.invalid"
"""In every certificate that massfed makes. Whoever trusts that very certificate checks this
name, so the node may move, stand behind a tunnel, or have replicas with keys of their own."""

_PEM = serialization.Encoding.PEM


@dataclass(frozen=True)
class Identity:
    """A certificate, with any chain after it, and its key. Both are PEM."""

    certificate: bytes
    key: bytes = field(repr=False)


def make_identity(name: str, hosts: Sequence[str] = (), days: int = 3650) -> Identity:
    """A self-signed certificate that serves a node, or a gateway as a client."""
    key = ec.generate_private_key(ec.SECP256R1())
    # TLS libraries look trusted certificates up by subject, so no two may share one.
    title = f"massfed {name[:40]} {secrets.token_hex(4)}"
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, title)])
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=2))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(map(_host, [PINNED_NAME, *hosts])), False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .add_extension(x509.ExtendedKeyUsage(uses), False)
        .sign(key, hashes.SHA256())
    )
    return Identity(certificate.public_bytes(_PEM), _key_bytes(key))


def read_certificates(path: Path, option: str) -> bytes:
    """Read the certificates of a PEM or DER file as clean PEM. Errors name `option`."""
    data = read_small_file(path, option)
    try:
        if data.startswith(b"\x30\x82"):
            return x509.load_der_x509_certificate(data).public_bytes(_PEM)
        found = x509.load_pem_x509_certificates(decode_text(data).encode())
    except ValueError:
        cause = f"{path.name} holds no whole certificate; give the .crt file"
        raise InputError(cause, field=option) from None
    return b"".join(certificate.public_bytes(_PEM) for certificate in found)


def read_identity(
    certificate: Path | None, key: Path | None, options: tuple[str, str]
) -> Identity | None:
    """Read a certificate and its key, and check that they match and are in date.

    None if neither file is given. `options` are the names of the two, for messages.
    """
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InputError(f"{options[0]} and {options[1]} go together")
    chain = read_certificates(certificate, options[0])
    text = decode_text(read_small_file(key, options[1])).encode()
    try:
        secret = serialization.load_pem_private_key(text, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        cause = f"{key.name} holds no PEM private key without a password; give the .key file"
        raise InputError(cause, field=options[1]) from None
    if secret.public_key() != x509.load_pem_x509_certificate(chain).public_key():
        raise InputError(f"{key.name} is not the key of {certificate.name}", field=options[1])
    if outdated := why_out_of_date(chain):
        raise InputError(f"{certificate.name} {outdated}", field=options[0])
    return Identity(chain, _key_bytes(secret))


def why_out_of_date(pem: bytes) -> str | None:
    """Why the first certificate is not valid now, as the end of a sentence. None if it is."""
    certificate, now = x509.load_pem_x509_certificate(pem), datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid before {certificate.not_valid_before_utc:%Y-%m-%d}; check the clock"
    return None


def expiry(pem: bytes) -> datetime:
    return x509.load_pem_x509_certificate(pem).not_valid_after_utc


def fingerprint(pem: bytes) -> str:
    """The SHA-256 of the first certificate, for two people to compare."""
    return x509.load_pem_x509_certificate(pem).fingerprint(hashes.SHA256()).hex()


def is_pinned(pem: bytes) -> bool:
    """Whether massfed made all these certificates, so that none is an authority's."""
    return all(PINNED_NAME in _names(each) for each in x509.load_pem_x509_certificates(pem))


def host_names(pem: bytes) -> list[str]:
    """The host names and IP addresses that the first certificate is issued for."""
    return _names(x509.load_pem_x509_certificate(pem))


def _names(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except (x509.ExtensionNotFound, ValueError):
        return []
    return [str(name.value) for name in names.value]


def _host(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        if not re.fullmatch(r"(\*\.)?[\w.-]{1,253}", host, re.ASCII):
            cause = f"'{shorten(host)}' is not a host name or IP address; leave any port out"
            raise InputError(cause, field="--host") from None
        return x509.DNSName(host)


def _key_bytes(key: PrivateKeyTypes) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
