"""The indexes behind the record search: names, identifiers, formulas, peaks, structures."""
