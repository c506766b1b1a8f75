"""How a gateway is set up."""

from dataclasses import dataclass, field
from pathlib import Path

from massfed_gateway.fair_share.scheduler import MAX_WAITING
from massfed_gateway.federation.federation import DEADLINE_SECONDS


@dataclass(frozen=True, kw_only=True)
class GatewaySettings:
    """Everything that `serve_gateway` can be told, apart from the nodes given directly."""

    host: str = "127.0.0.1"
    port: int = 0
    deadline: float = DEADLINE_SECONDS
    max_waiting: int = MAX_WAITING
    data_dir: Path
    """Where jobs are kept."""
    registry: Path | None = None
    """A file of further nodes, which is followed as it changes."""
    access_tokens: tuple[str, ...] = field(default=(), repr=False)
    access_token_file: Path | None = None
    """Followed as it changes. It takes the place of `access_tokens`."""
    no_sign_in: bool = False
    """Let everyone see the private libraries whose reader tokens the gateway holds."""
    rate_limit: float | None = None
    """Requests a second from one client. None spares direct loopback clients; 0 is no limit."""
    trusted_proxies: tuple[str, ...] = ()
    https: tuple[Path, Path] | None = None
    """The files of a certificate and its key."""
    site_name: str | None = None
    pages: Path | None = None
    """A folder with the operator's own help.md, about.md or contribute.md."""
