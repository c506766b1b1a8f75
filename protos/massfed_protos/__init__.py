"""The node protocol: its messages, and conversion to and from the core types."""
