"""What the methods run on: a time budget, compiled kernels, solvers and helper processes."""
