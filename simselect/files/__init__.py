"""Reads tables as people save them: bytes to cells, cells to a table, and that to output or designs."""
