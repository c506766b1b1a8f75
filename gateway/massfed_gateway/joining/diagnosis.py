"""How an invited node is, found by dialling the gateway as that node does."""

import asyncio
from datetime import UTC, datetime

from massfed.text import shorten
from massfed_gateway.federation.diagnosis import Step
from massfed_gateway.federation.registry import Invited
from massfed_protos.joining.dialing import dial
from massfed_protos.joining.messages import Findings, Inquiry, LinkError, Refusal

_ANSWER_SECONDS = 120.0
"""The gateway tries every accession of the node, maybe over a slow link."""


async def diagnose_invited(invited: Invited) -> list[Step]:
    """Check the way to the gateway, and ask the gateway about the node."""
    if invited.is_revoked:
        return [Step("invitation", True, "revoked, so the node is not asked")]
    try:
        async with dial(invited.url, invited.key.pin) as (tunnel, nonce):
            await tunnel.say(Inquiry(invited.invitation, invited.key.sign("inquiry", nonce.hex())))
            async with asyncio.timeout(_ANSWER_SECONDS):
                answer: Findings | Refusal = await tunnel.hear(Findings | Refusal)
    except (LinkError, TimeoutError) as error:
        cause = str(error) or "no answer in time"
        return [Step("gateway", False, f"{cause}; only the running gateway knows of this node")]
    if isinstance(answer, Refusal):
        return [Step("gateway", False, shorten(answer.reason, 200))]
    way = Step("gateway", True, "the URL leads to this gateway, and passes WebSockets")
    return [way, _connection(answer, invited)] + [
        Step(subject, passed, detail, is_warning=warns)
        for subject, passed, detail, warns in answer.steps
    ]


def _connection(findings: Findings, invited: Invited) -> Step:
    if findings.state == "connected":
        return Step("connection", True, "the node has joined, and is connected")
    if findings.state == "away":
        advice = "is `massfed node serve` running? Its log and Share page say why it is not"
        return Step("connection", False, f"the node has joined, but is not connected; {advice}")
    date = f"{invited.expires:%Y-%m-%d %H:%M %Z}"
    if datetime.now(UTC) > invited.expires:
        detail = f"expired unused on {date}; `massfed gateway invite` makes a new one"
    else:
        detail = f"the node has not joined yet; it can until {date}"
    return Step("invitation", True, detail, is_warning=True)
