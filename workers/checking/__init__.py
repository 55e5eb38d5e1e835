"""Running a few replications again, elsewhere, to see that they give the same values."""
