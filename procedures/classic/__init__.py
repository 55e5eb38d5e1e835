"""The papers' procedures. Their rules are fixed, and their decisions are part of the run folders' format."""
