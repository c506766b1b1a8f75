"""Writing and checking mzTab-M 2.0."""
