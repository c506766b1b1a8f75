"""Checking MassBank records, and fixing the faults that have only one right value."""
