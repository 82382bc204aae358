"""Models and starts for other solvers."""
