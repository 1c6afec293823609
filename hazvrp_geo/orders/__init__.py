"""The town's order: its traffic, its sections, how carriers respond, and the search for one."""
