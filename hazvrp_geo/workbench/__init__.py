"""The workbench: a local page on which to run a study, amend it and compare scenarios."""
