"""Measurements of speed and memory. They need the shared MassBank archive."""
