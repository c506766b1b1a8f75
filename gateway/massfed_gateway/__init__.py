"""The gateway: asks every node, merges what they say, and serves the API and the portal."""
