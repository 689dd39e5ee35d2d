"""Decoders that tell which flickering key is looked at."""
