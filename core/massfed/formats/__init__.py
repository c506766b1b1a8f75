"""Files of spectra: recognising, reading and writing them."""
