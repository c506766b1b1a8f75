"""Measuring how well searches identify compounds, and fitting the model that does so."""
