"""Searches for the bilevel problem."""
