"""The error raised for what cannot be shown."""


class StimulusError(ValueError):
    """A layout, image or screen that cannot be used. The message names cause and remedy."""
