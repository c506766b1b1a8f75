"""The protocol of a node that joins by invitation: it dials the gateway, which then calls it.

From the outside in, a connection is a WebSocket (`dialing`), TLS to the gateway's own key
(`tunnel`), a greeting (`messages`, `credential`), and the calls (`channel`).
"""
