"""The settings of a study, and the log of a run."""
