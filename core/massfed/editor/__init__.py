"""Making records from spectra, structures and what a lab says about itself."""
