"""Looking at the certificate that a server shows."""

import socket
import ssl


def shown_certificate(
    host: str, port: int, name: str, timeout: float, context: ssl.SSLContext | None = None
) -> bytes | None:
    """Try a TLS handshake with the server called `name`, and return its certificate as PEM.

    Nothing else is sent. None if the handshake fails, or `context` refuses the certificate.
    Without a context the certificate is unverified, and only for describing.
    """
    if context is None:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["h2", "http/1.1"])
    try:
        with (
            socket.create_connection((host, port), timeout) as plain,
            context.wrap_socket(plain, server_hostname=name) as secure,
        ):
            der = secure.getpeercert(binary_form=True)
    except (OSError, ValueError):
        return None
    return ssl.DER_cert_to_PEM_cert(der).encode() if der else None
