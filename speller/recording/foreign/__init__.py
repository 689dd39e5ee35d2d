"""Readers of files that other programs wrote. Each gives a `Source`."""
