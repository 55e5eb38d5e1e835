"""A stored run for people: a page with pictures, and a table of its observations."""
