"""What makes one image decoder: its filters, whether it aligns, and its classifier."""

from dataclasses import dataclass
from pkgutil import resolve_name

from decoders.errors import DecoderError
from decoders.recipe import INSTALL_TORCH
from decoders.rsvp.classifier import Classifier
from decoders.rsvp.epochs import Epoching


@dataclass(frozen=True, kw_only=True)
class Method:
    """The parts of a decoder, which training and use share."""

    name: str
    epoching: Epoching
    classifier: str  # "module:Class" in this package; its libraries take seconds to import
    aligns: bool = False

    def load_classifier(self) -> type[Classifier]:
        try:
            return resolve_name(f"{__package__}.{self.classifier}")
        except ImportError as error:
            if "torch" not in f"{error.name} {error}".lower():
                raise
            raise DecoderError(f"{self.name} {INSTALL_TORCH} ({error})") from error
