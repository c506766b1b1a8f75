"""The SQLite store. The text of a record is the truth, and all else is derived from it."""
