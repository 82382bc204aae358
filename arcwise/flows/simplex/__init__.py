"""The path-based flow simplex and its screen, which docs/simplex.md derives."""
