"""What the methods run on: a budget, compiled kernels, solvers and helper processes."""
