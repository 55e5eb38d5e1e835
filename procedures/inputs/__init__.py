"""What uncertain inputs do to the output, from the replications in hand. docs/methods/inputs.md has the method."""
