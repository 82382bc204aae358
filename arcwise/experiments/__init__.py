"""Repeated runs and their analysis. These functions take the table that `bench` or `ttt` returns."""

from arcwise.experiments.analysis import compare, profiles, summarise

__all__ = ["compare", "profiles", "summarise"]
