"""One compound's records from all labs, set side by side."""
