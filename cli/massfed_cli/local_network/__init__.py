"""What `massfed up` is made of: records to serve, their stores, and the node processes."""
