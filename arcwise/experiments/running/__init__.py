"""Carries out runs in processes that can be ended, on this machine or on a Dask cluster."""
