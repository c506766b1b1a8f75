"""The demo: its libraries, and the files that the tutorial searches in them. All is made up."""
