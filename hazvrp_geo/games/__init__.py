"""Mixes of plans against an adversary: the master, column generation and the link game."""
