"""Hand a heuristic solution to a MIP solver: python scripts/example_seeding.py [INSTANCE]"""

import sys

import arcwise

instance = arcwise.read(sys.argv[1] if len(sys.argv) > 1 else "sample:rail")
start = arcwise.solve(instance, time_limit=2, iterations=2000)
if start.solution is None:
    sys.exit(f"no solution: the status is {start.status}. {start.message}")

for path in arcwise.export(instance, "model.mps", start=start):
    print(f"wrote {path}")

seeded = arcwise.to_mip(instance, start=start)
seeded.model += sum(seeded.open[0].values()) <= len(start.solution.open[0])  # a row of your own
status = seeded.model.optimize(max_seconds=60)
print(f"from {start.cost} to {seeded.solution().cost}: {status.name.lower()}")
