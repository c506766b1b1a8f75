"""MassBank records: reading, writing, hashing and merging."""
