"""Ending a command with the status that says that nodes were missing."""

from massfed.api.nodes import Answer, NodeStatus, describe_missing
from massfed.errors import IncompleteAnswerError


def missing_statuses(answer: Answer) -> list[NodeStatus]:
    return [node for node in answer.nodes if node.missing]


def require_complete(missing: list[NodeStatus]) -> None:
    if missing:
        raise IncompleteAnswerError(describe_missing(missing), missing)
