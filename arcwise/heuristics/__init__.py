"""Searches on array states, one package a problem."""
