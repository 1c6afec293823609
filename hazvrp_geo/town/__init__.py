"""Reads a study's inputs, and prepares the `Town` that every question is put to."""
