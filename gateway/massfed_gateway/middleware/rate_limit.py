"""A token bucket for each client."""

import math
import time

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler, Middleware

from massfed.cache import LruCache
from massfed_gateway.federation.relay import NODES_PATH
from massfed_gateway.middleware.clients import ClientResolver

REQUESTS_PER_SECOND = 1000.0
BURST_SECONDS = 10
MAX_CLIENTS = 50_000
HEALTH_CHECKS = frozenset({"/healthz", "/readyz"})
# Each of these counts as part of a request: a page, or typing in it, brings a hundred of them,
# and a gateway downstream probes every second.
_PAGE_PARTS = (
    NODES_PATH,
    "/static/",
    "/structure.svg",
    "/search/reading",
    "/search/substructure/sketch",
)
_PAGE_PART = 0.02


class TokenBuckets:
    """One token bucket for each client, kept as the time at which it will be full again.

    Past `capacity` clients, the one that has been quiet longest is forgotten.
    """

    def __init__(self, rate: float, capacity: int = MAX_CLIENTS) -> None:
        self._cost = 1 / rate
        self._burst = max(BURST_SECONDS, self._cost)
        self._full_at = LruCache[str, float](capacity)

    def __len__(self) -> int:
        return len(self._full_at)

    def take(self, client: str, now: float, share: float = 1) -> float:
        """Charge a client `share` of a request: 0 if it may go ahead, else the seconds to wait."""
        full_at = max(self._full_at.get(client) or now, now)
        wait = full_at - now + share * self._cost - self._burst
        allowed = wait < 1e-6
        self._full_at.put(client, full_at + share * self._cost if allowed else full_at)
        return 0 if allowed else wait


def limit_rate(rate: float | None, clients: ClientResolver) -> list[Middleware]:
    """The middleware, if any, that limits each client to `rate` requests a second.

    None is the default rate, which spares direct loopback clients. 0 is no limit.
    """
    if rate == 0:
        return []
    limit = rate or REQUESTS_PER_SECOND
    buckets = TokenBuckets(limit)

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        client = clients.of(request)
        spared = (client.loopback and rate is None) or request.path in HEALTH_CHECKS
        share = _PAGE_PART if request.path.startswith(_PAGE_PARTS) else 1
        if not spared and (wait := buckets.take(client.address, time.monotonic(), share)):
            raise web.HTTPTooManyRequests(
                text=f"more than {limit:g} requests a second from your address; slow down",
                headers={hdrs.RETRY_AFTER: str(math.ceil(wait))},
            )
        return await handler(request)

    return [middleware]
