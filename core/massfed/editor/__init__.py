"""Making records from spectra, structures and a lab's profile."""
