"""Searching from Python: the public client, and what it shares with the commands."""
