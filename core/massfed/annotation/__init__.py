"""From a run or a feature table to a list of named features, for review and export."""
