"""The exact inverted index of a node's spectra, and its compiled kernels."""
