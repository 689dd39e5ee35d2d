"""Sets up and runs speller."""
