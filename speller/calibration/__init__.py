"""Measuring a screen, and the profile that later runs apply."""
