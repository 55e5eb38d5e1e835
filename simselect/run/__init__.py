"""One call: its checked inputs, its workers, its folder, its events, and the result that comes of it."""
