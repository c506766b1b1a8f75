"""What MassBank's own parser and validator ask of a record, beyond the format's text."""
