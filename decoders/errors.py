"""The error raised for what cannot be decoded."""


class DecoderError(ValueError):
    """A name, model or signal that cannot be used. The message names cause and remedy."""
