"""The road graph as arrays: pieces, segments, turns, paths, snapping and matching."""
