"""From the user's tables to the arrays of a network, and back."""
