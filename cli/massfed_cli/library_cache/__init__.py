"""The stores in which library files are searched, kept in the user's data folder."""
