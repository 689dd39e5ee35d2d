"""The error raised for what cannot be decoded."""

from typing import Literal

Choice = Literal["align", "channels", "decoder", "deep", "events", "layout", "model", "training"]


class DecoderError(ValueError):
    """A name, model or signal that cannot be used.

    The message names the cause and the remedy in words that hold for any caller. `about` lists
    the caller's choices that it concerns, so that an application can say how they are made there.
    """

    def __init__(self, *message: object, about: tuple[Choice, ...] = ()) -> None:
        super().__init__(*message)
        self.about = about
