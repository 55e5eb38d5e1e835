"""One `Answer` for each kind of question. `answer.py` says what an answer does, and `lookup.py` lists them."""
