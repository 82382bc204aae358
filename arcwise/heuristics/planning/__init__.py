"""Searches on the inner model of planning, and the `auto` that chooses among them."""
