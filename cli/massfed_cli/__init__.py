"""The `massfed` command."""
