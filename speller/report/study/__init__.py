"""A study: the live results of many runs, by subject and condition."""
