"""One module for each page, or family of pages, with its routes."""
