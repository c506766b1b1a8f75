"""Why a node or an upstream cannot be reached, found one step at a time."""

import asyncio
import errno
import socket
import ssl
from collections.abc import AsyncIterator
from typing import NamedTuple

from massfed.net.addresses import is_ip_address, look_up, split_address
from massfed.net.certificates import expiry, fingerprint, host_names, why_out_of_date
from massfed.net.handshake import shown_certificate
from massfed.text import shorten
from massfed_gateway.federation.clashes import list_library
from massfed_gateway.federation.faults import BAD_REPLY, READER_REFUSED, TOKEN_REFUSED, UNTRUSTED
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.registry import NodeEntry, Tls, UpstreamEntry
from massfed_gateway.federation.shortfall import Copy, find_shortfall
from massfed_gateway.federation.upstream import Upstream
from massfed_protos.holdings import Holdings
from massfed_protos.rpc import BadReplyError

_TOKEN_ADVICE = {
    TOKEN_REFUSED: "give the token that the node was started with (token_file, --token-file)",
    READER_REFUSED: "start the node with --reader-token-file, and give the same token here",
}


class Step(NamedTuple):
    """The outcome of one check of a node, such as of its name, port, certificate or token."""

    subject: str
    passed: bool
    detail: str
    holdings: Holdings | None = None
    is_warning: bool = False


async def diagnose_node(entry: NodeEntry, timeout: float) -> list[list[Step]]:
    """Check each of a node's addresses, and that they all serve the same libraries."""
    by_address = await asyncio.gather(*(diagnose(entry, each, timeout) for each in entry.addresses))
    copies = [Copy(steps[-1].holdings) for steps in by_address if steps[-1].holdings]
    for steps in by_address:
        served = steps[-1].holdings
        if served and (short := find_shortfall(served, copies, entry.libraries or ())).size:
            # A mirror is behind its origin until its next run, which is no fault.
            lags = not (short.lacking or short.withdrawn)
            advice = "searches avoid it while another address is up"
            steps.append(Step("replicas", lags, f"{short.describe()}; {advice}", is_warning=lags))
    return by_address


async def diagnose_upstream(entry: UpstreamEntry, timeout: float) -> list[Step]:
    """Check that an upstream relays. Its nodes are its own operator's care, so they only warn."""
    upstream = Upstream(entry)
    try:
        await upstream.probe(timeout)
    finally:
        await upstream.close()
    if upstream.fault:
        return [Step("gateway", False, upstream.fault.reason)]
    nodes = upstream.report()
    well = [node for node in nodes if node.status == "ok"]
    detail = f"it relays; nodes that answer: {len(well)}; records: {sum(n.records for n in well):,}"
    return [Step("gateway", True, detail)] + [
        Step("node", True, f"{node.name}: {node.reason}", is_warning=True)
        for node in nodes
        if node.status != "ok"
    ]


async def diagnose(entry: NodeEntry, address: str, timeout: float) -> list[Step]:
    """Check one of a node's addresses, step by step up to the first that fails."""
    member = Member.of(entry.at(address))
    try:
        return [step async for step in _steps(member, address, entry.tls, timeout)]
    finally:
        await member.close()


async def _steps(
    member: Member, address: str, tls: Tls | None, timeout: float
) -> AsyncIterator[Step]:
    host, port = split_address(address)
    if not (ips := await asyncio.to_thread(look_up, host)):
        yield Step("name", False, f"{host} is unknown to DNS; check its spelling")
        return
    yield Step("name", True, host if is_ip_address(host) else f"{host} is {', '.join(ips)}")
    yield (step := await asyncio.to_thread(_port, host, port, timeout))
    if not step.passed:
        return
    await member.probe(timeout)
    info = member.info
    name = tls.server_name if tls else host
    shown = await asyncio.to_thread(shown_certificate, host, port, name, timeout)
    if info.status in ("unavailable", "timeout"):
        yield await asyncio.to_thread(_why_no_answer, host, port, tls, shown, info.reason, timeout)
        return
    about = shown and f"trusted until {expiry(shown):%Y-%m-%d}, SHA-256 {fingerprint(shown)}"
    yield Step("certificate", True, about or ("trusted" if tls else "none; traffic is plain text"))
    for certificates in member.certificates:
        await certificates.settled(timeout)
        for warning in certificates.warnings():
            yield Step("expiry", True, warning, is_warning=True)
    if info.reason in _TOKEN_ADVICE:
        yield Step("token", False, f"{info.reason}; {_TOKEN_ADVICE[info.reason]}")
        return
    yield Step("token", True, "accepted" if member.entry and member.entry.token else "none needed")
    for step in await check_libraries(member):
        yield step


def _port(host: str, port: int, timeout: float) -> Step:
    try:
        socket.create_connection((host, port), timeout).close()
    except ConnectionRefusedError:
        advice = "is the node running on that port, and with --host 0.0.0.0 or a tunnel?"
        return Step("port", False, f"nothing listens on {port}; {advice}")
    except OSError as error:
        silent = isinstance(error, TimeoutError) or error.errno == errno.ETIMEDOUT
        cause = f"no reply within {timeout:g} s" if silent else error.strerror
        return Step("port", False, f"{cause}; the machine is off, or a firewall blocks {port}")
    return Step("port", True, f"{port} is open")


def _why_no_answer(
    host: str, port: int, tls: Tls | None, shown: bytes | None, reason: str | None, timeout: float
) -> Step:
    """The failed step of a node whose port is open but which does not answer a probe."""
    if shown is None:
        kind = "plain text (leave `trust` out), " if tls else ""
        cause = f"it speaks {kind}another protocol, or nothing: frozen, or a tunnel without a node"
        return Step("certificate" if tls else "node", False, f"no node answers here; {cause}")
    if tls is None:
        cause = "the node uses TLS; give its .crt file (trust, --trust)"
    elif outdated := why_out_of_date(shown):
        cause = f"it {outdated}"
    elif reason and "expired" in reason:
        cause = reason
    elif reason == UNTRUSTED:
        cause = _why_untrusted(host, port, tls, shown, timeout)
    elif tls.client:
        cause = "the node refuses the client certificate; it belongs in its --trust-clients file"
    else:
        cause = (
            "the node hangs up after the handshake, as it does when it wants a client "
            "certificate (client_certificate, --client-certificate)"
        )
    return Step("certificate", False, cause)


def _why_untrusted(host: str, port: int, tls: Tls, shown: bytes, timeout: float) -> str:
    """Tell a trusted certificate with the wrong name from one that is not trusted at all."""
    context = ssl.create_default_context(cadata=tls.trust.decode() if tls.trust else None)
    context.check_hostname = False
    if shown_certificate(host, port, tls.server_name, timeout, context):
        names = shorten(", ".join(host_names(shown)), 200) or "no name"
        return f"it is for {names}, not {tls.server_name}; set server_name (--server-name)"
    return (
        f"the node shows one that is not trusted, with the SHA-256 {fingerprint(shown)}; "
        "ask the contributor for the .crt file that it serves"
    )


async def check_libraries(member: Member) -> list[Step]:
    """Check what a node that has just been probed serves, and name the libraries that wait."""
    steps = [await _libraries(member)]
    if waiting := shorten(", ".join(member.info.waiting), 200):
        detail = f"{waiting}: left out until `massfed gateway allow` lists it"
        steps.insert(0, Step("waiting", True, detail, is_warning=True))
    return steps


async def _libraries(member: Member) -> Step:
    """Check that the node serves only what the registry allows it.

    Every accession is tried, as a search would find another contributor's only by chance.
    """
    info = member.info
    replica = member.servers.replicas[0]
    if member.is_up and member.servers.shortfall(replica, replica.holdings).lacking:
        advice = (
            "is it serving the right store? A private library needs the reader token, and one "
            "that is gone must leave the registry's `libraries`"
        )
        return Step("libraries", False, f"{info.reason}; {advice}")
    if info.status != "ok":
        return Step("libraries", False, (info.reason or "").removeprefix(BAD_REPLY))
    try:
        for library in info.libraries if member.entry and member.entry.contributors else ():
            for page in await list_library(member, library.name) or ():
                for accession in page.accessions():
                    member.scope.check_accession(accession)
    except BadReplyError as error:
        advice = "; `massfed gateway allow --contributor` adds it"
        return Step("libraries", False, str(error) + advice * ("`contributors`" in str(error)))
    names = shorten(", ".join(library.name for library in info.libraries), 200) or "no library"
    release = f"massfed {info.version}{', which needs an upgrade' if info.needs_upgrade else ''}"
    detail = f"{names}; records: {info.records:,}; {release}"
    return Step("libraries", True, detail, replica.holdings)
