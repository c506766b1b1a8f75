"""Sharing time and memory between clients, so that no visitor stalls the rest."""
