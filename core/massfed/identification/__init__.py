"""From the library spectra that resemble a query to compounds with probabilities."""
