"""Decoders that tell which images in a stream were targets."""
