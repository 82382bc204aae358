"""Branch-and-bound on a Lagrangian relaxation, which docs/proofs.md describes."""
