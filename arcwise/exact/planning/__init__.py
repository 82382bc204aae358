"""The MIP of the planning model, its cuts, and proofs of optimality and infeasibility."""
