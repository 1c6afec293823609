"""Judges any traffic against a baseline: its measures, and the limits that it must keep."""
