"""A gRPC channel to a node's endpoints. Balancing, health checks and retries are gRPC's own."""

import json
from collections.abc import Sequence

import grpc

from massfed.net.addresses import join_address
from massfed_gateway.federation.registry import Tls
from massfed_protos.rpc import MAX_MESSAGE_BYTES

Endpoint = tuple[str, int]
"""An IP address and a port."""

_COMMON: dict[str, int | str] = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    "grpc.use_local_subchannel_pool": 1,
    # The default back-off grows to two minutes, in which a restarted node would look dead.
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 1000,
    # Despite its name, the time that one attempt to connect may take.
    "grpc.min_reconnect_backoff_ms": 3000,
    "grpc.keepalive_time_ms": 1000,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.http2.max_pings_without_data": 0,
}
_RETRIES = {
    "maxAttempts": 4,
    "initialBackoff": "0.01s",
    "maxBackoff": "0.1s",
    "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE", "CANCELLED"],
}
_BALANCED: dict[str, int | str] = {
    "grpc.per_rpc_retry_buffer_size": MAX_MESSAGE_BYTES,
    "grpc.service_config": json.dumps(
        {
            "loadBalancingConfig": [{"round_robin": {}}],
            "healthCheckConfig": {"serviceName": ""},
            # Every call only reads, so any may be sent again.
            "methodConfig": [{"name": [{}], "retryPolicy": _RETRIES}],
        }
    ),
}


def open_channel(
    endpoints: Sequence[Endpoint], tls: Tls | None, replicated: bool
) -> grpc.aio.Channel:
    """Open one channel to a node, balanced over its endpoints if there are several.

    `replicated` says that the endpoints are different servers. It is false of one server with both
    an IPv4 and an IPv6 address.
    """
    # A silent replica is given up soon, while its calls have time to go elsewhere.
    timeout_ms = 2000 if replicated else 5000
    options = _COMMON | (_BALANCED if len(endpoints) > 1 else {})
    options |= {"grpc.keepalive_timeout_ms": timeout_ms, "grpc.http2.ping_timeout_ms": timeout_ms}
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
