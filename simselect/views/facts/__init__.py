"""The figures of a result or an analysis: who is shown, in what order, and with which means and differences."""
