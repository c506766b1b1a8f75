"""Showing a credential to its gateway, and taking up an invitation."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from massfed.errors import InputError
from massfed.text import shorten
from massfed_node.joining.folder import GatewayFolder
from massfed_protos.joining.credential import Credential
from massfed_protos.joining.dialing import dial
from massfed_protos.joining.invitation import parse_invitation
from massfed_protos.joining.messages import (
    GREETING_SECONDS,
    LinkError,
    Refusal,
    RefusedError,
    Welcome,
)
from massfed_protos.joining.tunnel import Tunnel

MAX_GATEWAYS = 32


@asynccontextmanager
async def greet(
    credential: Credential, is_trial: bool = False
) -> AsyncIterator[tuple[Tunnel, Welcome]]:
    """Yield a tunnel to a gateway that has let the node in. Raises LinkError or RefusedError."""
    async with dial(credential.url, credential.pin) as (tunnel, nonce):
        try:
            async with asyncio.timeout(GREETING_SECONDS):
                await tunnel.say(credential.hello(nonce, is_trial))
                answer: Welcome | Refusal = await tunnel.hear(Welcome | Refusal)
        except TimeoutError:
            raise LinkError("no answer in time") from None
        if isinstance(answer, Refusal):
            raise (RefusedError if answer.is_lasting else LinkError)(shorten(answer.reason, 300))
        yield tunnel, Welcome(shorten(answer.name, 64), answer.receipt)


async def accept_invitation(folder: GatewayFolder, text: str) -> Credential:
    """Make and save a credential, with which a node that serves the store then joins.

    Raises InputError, and saves nothing, if the gateway would refuse it. A gateway that cannot be
    reached is no error. The key is on disk before the invitation is used up, so that a lost reply
    locks nobody out, and giving the same invitation again changes nothing.
    """
    invitation, known = parse_invitation(text), folder.credentials()
    for credential in known:
        if credential.invitation == invitation.public_key:
            return credential
    if len(known) >= MAX_GATEWAYS:
        raise InputError(f"a store can join at most {MAX_GATEWAYS} gateways; leave one first")
    credential = Credential.of(invitation)
    try:
        async with greet(credential, is_trial=True):
            pass
    except RefusedError as error:
        raise InputError(f"cannot join {credential.url}: {error}") from None
    except LinkError:
        pass
    # The same invitation may have been pasted twice, and the first key be in use by now.
    if saved := folder.read(folder.file_of(credential)):
        return saved
    folder.save(credential)
    return credential
