"""The problem in arrays, shortest paths, and flows on a given design."""
