"""The ways to choose delivery plans on real roads: one module for each in the registry."""
