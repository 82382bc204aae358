"""The carriers' paths in a design of the bilevel problem."""
