"""One file and its descriptors, small enough for the solver to run."""
