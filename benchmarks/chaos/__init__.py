"""The fault run: searching without pause while real nodes are killed, frozen and changed."""
