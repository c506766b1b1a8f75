"""One module for each `massfed gateway` command."""
