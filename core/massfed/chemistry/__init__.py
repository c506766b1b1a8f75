"""Formulas, adducts, fragments and structures. RDKit loads only where a structure is read."""
