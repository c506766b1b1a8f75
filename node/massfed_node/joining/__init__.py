"""A node that dials out to the gateways that have invited it."""
