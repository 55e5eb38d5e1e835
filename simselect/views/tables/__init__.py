"""The tables of the text and of the page."""
