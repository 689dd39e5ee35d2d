"""Decoders for spelling without onsets."""
