"""Checking what an upstream says of its nodes, and naming them `upstream/node`."""

import re
from math import isfinite

from msgspec.structs import replace

from massfed.api.nodes import LibraryInfo, NodeInfo, NodeStatus
from massfed.records.libraries import check_library_name
from massfed.text import shorten
from massfed_gateway.federation.relay import LOOP, MAX_HOPS, TOO_DEEP, RelayedNode, RelayedNodes
from massfed_protos.holdings import MAX_LIBRARIES, MAX_RECORDS
from massfed_protos.rpc import BadReplyError

_NODE_NAME = re.compile(rf"\w[\w .-]{{0,63}}(?:/\w[\w .-]{{0,63}}){{0,{MAX_HOPS + 1}}}")
_MAX_LISTED = 100
_TIME = re.compile(r"[0-9T:+-]{25}")


def checked_status(upstream: str, status: NodeStatus) -> NodeStatus:
    """A status with its texts bounded. Raises BadReplyError."""
    checked = NodeStatus(_name(upstream, status.name), status.status, _ms(status.elapsed_ms))
    if status.status != "ok":
        checked.reason = status.reason and shorten(status.reason, 400)
        checked.libraries = status.libraries and _texts(status.libraries, MAX_LIBRARIES)
        checked.lacking = _texts(status.lacking, MAX_LIBRARIES)
        checked.outdated = _texts(status.outdated, MAX_LIBRARIES)
    return checked


def checked_nodes(upstream: str, described: RelayedNodes, own_id: str) -> list[RelayedNode]:
    """The nodes behind an upstream. Raises BadReplyError or InputError.

    All that lies behind this gateway itself, or too deep, becomes one entry that says so.
    Otherwise two gateways that list each other would describe each other without end.
    """
    nodes: dict[str, RelayedNode] = {}
    for node in described.nodes:
        info, path = _checked_info(upstream, node.info), (described.gateway, *node.via)
        if own_id in path or len(path) > MAX_HOPS:
            hops = path.index(own_id) if own_id in path else MAX_HOPS
            name = "/".join(info.name.split("/")[: hops + 1])
            info = NodeInfo(name=name, status="skipped", elapsed_ms=0, reason=LOOP)
            if own_id not in path:
                info.status, info.reason = "error", TOO_DEEP
            nodes[name] = RelayedNode(info, False, path[:hops])
        else:
            nodes[info.name] = RelayedNode(info, node.is_up, path)
    return list(nodes.values())


def _checked_info(upstream: str, info: NodeInfo) -> NodeInfo:
    """A node's description, checked and with its texts bounded. Raises BadReplyError.

    It leaves out the counts of calls and the certificates, which concern only the upstream.
    """
    if len(info.libraries) > MAX_LIBRARIES:
        raise BadReplyError(f"more than {MAX_LIBRARIES:,} libraries")
    libraries = list(map(_checked_library, info.libraries))
    return NodeInfo(
        name=_name(upstream, info.name),
        status=info.status,
        elapsed_ms=_ms(info.elapsed_ms),
        reason=info.reason and shorten(info.reason, 400),
        version=info.version and shorten(info.version),
        generation=info.generation and shorten(info.generation),
        capabilities=_texts(info.capabilities, _MAX_LISTED),
        missing_capabilities=_texts(info.missing_capabilities, _MAX_LISTED),
        records=sum(library.records for library in libraries),
        libraries=libraries,
        needs_upgrade=info.needs_upgrade,
        last_seen=info.last_seen if _TIME.fullmatch(info.last_seen or "") else None,
    )


def _checked_library(library: LibraryInfo) -> LibraryInfo:
    if not 0 <= library.records <= MAX_RECORDS:
        raise BadReplyError(f"{library.records:,} records in one library")
    return replace(library, name=check_library_name(library.name), version=shorten(library.version))


def _name(upstream: str, node: str) -> str:
    if not _NODE_NAME.fullmatch(node):
        raise BadReplyError(f"'{shorten(node)}' cannot name a node")
    return f"{upstream}/{node}"


def _ms(value: float) -> float:
    return value if isfinite(value) and value > 0 else 0.0


def _texts(texts: list[str], most: int) -> list[str]:
    return [shorten(text, 200) for text in texts[:most]]
