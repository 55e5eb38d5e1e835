"""The kinds of model: how they are called, what they return, and their random streams."""
