"""Lagrangian relaxations, and the dual methods that maximise them."""
