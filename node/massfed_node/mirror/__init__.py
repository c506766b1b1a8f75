"""Keeping copies of the libraries of another node, or of all the nodes behind a gateway."""

from massfed_node.mirror.copying import mirror_libraries

__all__ = ["mirror_libraries"]
