"""The contributor's web pages: the Administration Tool and the Record Editor."""
