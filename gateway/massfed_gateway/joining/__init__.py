"""Nodes that dial in: inviting them, letting them in, and calling them."""
