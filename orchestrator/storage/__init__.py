"""The run folder: its database, its reader and its writer."""
