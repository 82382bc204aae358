"""The parts of the checker."""
