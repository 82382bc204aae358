"""Formulations, Lagrangian bounds and the adapter to python-mip."""
