"""The pictures. Matplotlib is slow to import, so only `picture.py` may be imported before one is wanted."""
