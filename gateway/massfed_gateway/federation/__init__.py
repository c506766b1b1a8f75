"""The nodes behind a gateway: which there are, how they are reached, and the fan-out to all."""
