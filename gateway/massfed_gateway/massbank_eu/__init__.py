"""The routes and links of massbank.eu, as an adapter over the same searches."""
