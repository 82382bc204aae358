"""Heuristics and exact methods for the bilevel problem."""
