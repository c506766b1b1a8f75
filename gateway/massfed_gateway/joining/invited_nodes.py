"""The invited nodes of the registry in force, and who may connect as one."""

import asyncio
import logging
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from massfed.errors import InputError
from massfed_gateway.federation.joining_key import JoiningKey
from massfed_gateway.federation.registry import Entry, Invited, NodeEntry
from massfed_gateway.joining.ledger import Ledger, Use
from massfed_gateway.joining.link import JoinedLink
from massfed_protos.joining.credential import is_genuine
from massfed_protos.joining.messages import Hello, Refusal, Welcome
from massfed_protos.joining.tunnel import server_context

log = logging.getLogger(__name__)

_ASK_AGAIN = "ask the operator for a new invitation"
_DRAIN_SECONDS = 2.0


class InvitedNode(NamedTuple):
    """A node that dials in: its name, its invitation, and the link that calls it."""

    name: str
    invited: Invited
    link: JoinedLink


class InvitedNodes:
    """Keeps a link for each invitation, and decides which node's key may use it."""

    def __init__(self, data_dir: Path) -> None:
        self.by_invitation: dict[str, InvitedNode] = {}
        """The key is the invitation's public key. Revoked nodes stay, to be told so."""
        self.tls: tuple[JoiningKey, ssl.SSLContext] | None = None
        self.is_closed = False
        self._ledger = Ledger(data_dir / "joined.json")

    def attach(self, entries: Sequence[Entry]) -> list[Entry]:
        """Put these entries in force, and return them with their links and without revoked ones.

        The connections of invitations that are gone or revoked end. Raises InputError.
        """
        by_invitation: dict[str, InvitedNode] = {}
        attached: list[Entry] = []
        for entry in entries:
            if not (isinstance(entry, NodeEntry) and (invited := entry.invited)):
                attached.append(entry)
                continue
            self._load(invited.key)
            earlier = self.by_invitation.get(invited.invitation)
            has_joined = self._ledger.has_joined(entry.name, invited.invitation)
            link = earlier.link if earlier else JoinedLink(has_joined)
            by_invitation[invited.invitation] = InvitedNode(entry.name, invited, link)
            if not invited.is_revoked:
                attached.append(replace(entry, link=link))
        live = {n: node.name for n, node in by_invitation.items() if not node.invited.is_revoked}
        for invitation, node in self.by_invitation.items():
            if node.link.channel and invitation not in live:
                node.link.channel.close("its credential was revoked or replaced")
        self.by_invitation = by_invitation
        with suppress(OSError):
            self._ledger.keep_names(set(live.values()))
        return attached

    def _load(self, key: JoiningKey) -> None:
        if self.tls is None or self.tls[0] != key:
            try:
                self.tls = key, server_context(key.file)
            except OSError:
                raise InputError("it must be a PEM file in ASCII", source=str(key.file)) from None

    def admit(self, hello: Hello, key: JoiningKey, nonce: bytes) -> Welcome | Refusal:
        """Judge a node's greeting. Unless it is a trial, the first welcome uses the invitation."""
        if not is_genuine(hello, key.pin, nonce):
            return Refusal(f"the credential was altered or damaged; {_ASK_AGAIN}")
        receipt = ("receipt", hello.invitation, hello.key)
        user = self._ledger.key_of(hello.invitation)
        has_joined = user == hello.key or key.has_signed(hello.receipt, *receipt)
        what = "this node's credential" if has_joined else "the invitation"
        if (node := self.by_invitation.get(hello.invitation)) is None:
            causes = "revoked, or replaced by a newer invitation"
            return Refusal(f"{what} is unknown to the gateway: it was {causes}")
        if node.invited.is_revoked:
            return Refusal(f"the operator has revoked {what}")
        if user not in (None, hello.key):
            return Refusal(f"the invitation has already been used; {_ASK_AGAIN}")
        if not has_joined and datetime.now(UTC) > (expires := node.invited.expires):
            return Refusal(f"the invitation expired on {expires:%Y-%m-%d %H:%M %Z}; {_ASK_AGAIN}")
        if hello.is_trial:
            return Welcome(node.name)
        try:
            self._ledger.record(hello.invitation, Use(hello.key, node.name))
        except OSError as error:
            log.error("cannot note that node %s has joined: %s", node.name, error)
            if user is None:
                return Refusal("the gateway cannot write to its data folder", is_lasting=False)
        return Welcome(node.name, key.sign(*receipt))

    async def close(self) -> None:
        """End all connections, once the calls under way have had a moment to finish."""
        self.is_closed, give_up = True, time.monotonic() + _DRAIN_SECONDS
        links = [node.link for node in self.by_invitation.values()]
        while not all(link.is_idle for link in links) and time.monotonic() < give_up:
            await asyncio.sleep(0.01)
        for link in links:
            if link.channel:
                link.channel.close("the gateway is stopping")
