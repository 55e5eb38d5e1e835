"""Problems that are kept back as a test of the search. Do not tune an explorer on them."""
