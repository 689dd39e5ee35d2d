"""Replaying recordings through decoders, scoring the result, and training."""
