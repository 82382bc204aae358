"""Formulations, cuts and exact methods of the bilevel problem."""
