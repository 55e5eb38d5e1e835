"""The report page. It is imported only when one is wanted, as Matplotlib is slow to import."""
