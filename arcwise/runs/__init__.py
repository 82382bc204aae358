"""Limits, clock, incumbent, progress and result: what every run of a method has."""
