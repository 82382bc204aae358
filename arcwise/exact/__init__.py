"""Formulations, cuts, proofs and model files, and the exact and LP methods."""
