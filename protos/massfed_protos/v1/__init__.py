"""Version 1 of the protocol. Everything here but the .proto files is generated."""
