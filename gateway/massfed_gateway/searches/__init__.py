"""One module for each kind of search: ask the federation, check the replies, merge them."""
