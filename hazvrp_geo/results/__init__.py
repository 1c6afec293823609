"""Turns the arrays of a study into the figures and map layers of its result."""
