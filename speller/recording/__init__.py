"""Writing our own runs, and reading them back."""
