"""From cells to a table: its title, its header, its columns and their numbers."""
