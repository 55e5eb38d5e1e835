"""Running a program in any language: what it is told, how it is kept, and how its answer is read."""
