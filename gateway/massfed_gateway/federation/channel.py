"""A gRPC channel to one server."""

from collections.abc import Sequence

import grpc

from massfed.net.addresses import join_address
from massfed_gateway.federation.registry import Tls
from massfed_protos.rpc import MAX_MESSAGE_BYTES

Endpoint = tuple[str, int]
"""An IP address and a port."""

_PING_TIMEOUT_MS = 30_000
_OPTIONS: dict[str, int | str] = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    "grpc.use_local_subchannel_pool": 1,
    # The default back-off grows to two minutes, in which a restarted node would look dead.
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 1000,
    # Despite its name, the time that one attempt to connect may take.
    "grpc.min_reconnect_backoff_ms": 3000,
    "grpc.keepalive_time_ms": 1000,
    # On a slow link a ping's answer waits behind a large reply, so a short limit would end a sound
    # call. Probes, not pings, are what find a frozen node.
    "grpc.keepalive_timeout_ms": _PING_TIMEOUT_MS,
    "grpc.http2.ping_timeout_ms": _PING_TIMEOUT_MS,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.http2.max_pings_without_data": 0,
}


def open_channel(endpoints: Sequence[Endpoint], tls: Tls | None) -> grpc.aio.Channel:
    """Open a channel that uses the first of the endpoints to accept a connection."""
    options = dict(_OPTIONS)
    if tls is None:
        return grpc.aio.insecure_channel(_target(endpoints), list(options.items()))
    name = f"[{tls.server_name}]" if ":" in tls.server_name else tls.server_name
    options |= {"grpc.ssl_target_name_override": name, "grpc.default_authority": name}
    client = (tls.client.key, tls.client.certificate) if tls.client else ()
    credentials = grpc.ssl_channel_credentials(tls.trust, *client)
    return grpc.aio.secure_channel(_target(endpoints), credentials, list(options.items()))


def _target(endpoints: Sequence[Endpoint]) -> str:
    """The endpoints as a gRPC target. That takes one address family, so a mix is all IPv6."""
    if not any(":" in ip for ip, _ in endpoints):
        return "ipv4:" + ",".join(join_address(ip, port) for ip, port in endpoints)
    mapped = ((ip if ":" in ip else f"::ffff:{ip}", port) for ip, port in endpoints)
    return "ipv6:" + ",".join(join_address(ip, port) for ip, port in mapped)
