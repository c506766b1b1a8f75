"""Ending a command with exit status 3 when a node did not answer."""

from massfed.api.nodes import Answer, NodeStatus, describe_missing
from massfed.errors import IncompleteAnswerError


def missing_statuses(answer: Answer) -> list[NodeStatus]:
    return [node for node in answer.nodes if node.missing]


def require_complete(missing: list[NodeStatus]) -> None:
    """Raise IncompleteAnswerError if any node is missing."""
    if missing:
        raise IncompleteAnswerError(describe_missing(missing), missing)
