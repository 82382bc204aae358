"""Feasibility, LP bounds and proofs for the capacitated problem."""
