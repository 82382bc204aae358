"""Formulations, cuts and a relaxation of the bilevel problem."""
