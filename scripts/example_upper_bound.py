"""A checked upper bound in two seconds: python scripts/example_upper_bound.py [INSTANCE]"""

import sys

import arcwise

instance = arcwise.read(sys.argv[1] if len(sys.argv) > 1 else "sample:capacitated")
result = arcwise.solve(instance, time_limit=2, seed=1)
if result.solution is None:
    sys.exit(f"no solution: the status is {result.status}. {result.message}")

print(f"upper bound {result.cost}, lower bound {result.lower_bound}")
print(result.solution.links)
arcwise.plot(instance, result, "design.png")
print("wrote design.png")
