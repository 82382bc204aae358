"""The inner model of planning: arcs that load resources. docs/planning-methods.md explains it."""
