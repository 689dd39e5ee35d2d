"""Measuring a screen, and its report."""
