"""Real kernels: recordings of them, the running one, and how the model compares."""
