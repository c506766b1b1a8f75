"""One module for each `massfed node` command."""
