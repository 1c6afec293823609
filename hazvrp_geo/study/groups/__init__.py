"""The settings of a study, one module for each subject. `Study` joins them."""
