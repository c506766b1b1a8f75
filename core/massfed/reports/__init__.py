"""Search results as files: a table for people, JSON, TSV and mzTab-M."""
