"""Records from a run of a mix of standards and the list of its compounds."""
