"""The strong LP bound of a large network, with state only for the pairs that are in use."""
