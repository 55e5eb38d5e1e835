"""What proposes the designs that a search tries, and picks its finalists. No guarantee rests on it."""
