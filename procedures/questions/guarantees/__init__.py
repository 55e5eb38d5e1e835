"""What each answer rests on, and when it is known. Each file can be read beside its proof in the docs."""
