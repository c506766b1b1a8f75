"""Warning of certificates that are about to expire."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

log = logging.getLogger(__name__)

NOTICE = timedelta(days=30)
_LOOK_SECONDS = 5.0

Role = Literal["own", "node", "client", "trusted"]
_SUBJECTS: dict[Role, str] = {
    "own": "this server's certificate",
    "node": "its certificate",
    "client": "the client certificate for it",
    "trusted": "a trusted certificate",
}


def now() -> datetime:
    return datetime.now(UTC)


class Expiry(NamedTuple):
    """When one certificate stops being valid, and what it serves for."""

    role: Role
    time: datetime

    @property
    def has_passed(self) -> bool:
        return now() > self.time

    def __str__(self) -> str:
        verb = "expired" if self.has_passed else "expires"
        return f"{_SUBJECTS[self.role]} {verb} on {self.time:%Y-%m-%d}"


def expiries(role: Role, pem: bytes | None) -> list[Expiry]:
    """The expiry of each certificate in a chain or bundle. Empty if it cannot be read."""
    if not pem:
        return []
    # Slow to import, and a server without TLS never needs it.
    from cryptography import x509

    try:
        found = x509.load_pem_x509_certificates(pem)
    except (ValueError, x509.InvalidVersion):
        return []
    return [Expiry(role, certificate.not_valid_after_utc) for certificate in found]


def expiry_warnings(known: Iterable[Expiry]) -> list[str]:
    """A sentence for each certificate that has expired or soon will, the earliest first."""
    near = sorted((each for each in known if each.time - now() <= NOTICE), key=lambda e: e.time)
    return list(dict.fromkeys(map(str, near)))


class DailyWarnings:
    """Passes each warning on when it is new, and then once a day."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._given: dict[str, datetime] = {}

    def give(self, warnings: Iterable[str]) -> None:
        self._given = {w: at for w, at in self._given.items() if now() - at < timedelta(days=1)}
        for warning in warnings:
            if warning not in self._given:
                self._given[warning] = now()
                self._warn(warning)


async def log_daily(warnings: Callable[[], Iterable[str]]) -> None:
    """Log the current warnings at once, and each again daily, until cancelled."""
    daily = DailyWarnings(log.warning)
    while True:
        daily.give(warnings())
        await asyncio.sleep(_LOOK_SECONDS)
