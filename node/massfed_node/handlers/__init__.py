"""One function for each RPC, from request to reply. They run in worker threads."""
