"""Keeping copies of another node's libraries."""

from massfed_node.mirror.copying import mirror_libraries

__all__ = ["mirror_libraries"]
