"""Snapshots: everything that searches read of one state of a store, in mapped arrays."""
