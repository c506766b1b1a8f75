"""What servers and their callers share: addresses, certificates and tokens."""
