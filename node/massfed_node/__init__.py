"""A node: a store of records, its indexes, and the gRPC service over them."""
