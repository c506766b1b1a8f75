"""Queries and answers: the typed values that every layer passes on, and their JSON."""
