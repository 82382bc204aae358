"""The array model, and CBC and HiGHS behind a deadline."""
