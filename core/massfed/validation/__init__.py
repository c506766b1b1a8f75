"""Checking MassBank records, and mending what has one right value."""
