"""Other programs' spectral libraries: their entries understood, and turned into records."""
