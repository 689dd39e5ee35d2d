"""What makes one image decoder: its filters, whether it aligns, and its classifier."""

from dataclasses import dataclass
from pkgutil import resolve_name

from decoders.model import Model
from decoders.recipe import missing_torch
from decoders.rsvp.calibration import Calibrator, RelativeCalibrator
from decoders.rsvp.classifier import Classifier
from decoders.rsvp.epochs import Epoching


@dataclass(frozen=True, kw_only=True)
class Method:
    """The parts of a decoder, which training and use share."""

    name: str
    epoching: Epoching
    classifier: str  # "module:Class" in this package; its libraries take seconds to import
    aligns: bool = False
    calibrator: type[Calibrator] = RelativeCalibrator
    former_epochings: tuple[
        Epoching, ...
    ] = ()  # oldest first; a model keeps the one it was made with

    @property
    def revision(self) -> int:
        """The number that new models store, to say which epoching is theirs."""
        return len(self.former_epochings)

    def epoching_of(self, model: Model) -> Epoching:
        return (*self.former_epochings, self.epoching)[int(model.arrays.get("revision", 0))]

    def load_classifier(self) -> type[Classifier]:
        try:
            return resolve_name(f"{__package__}.{self.classifier}")
        except ImportError as error:
            if "torch" not in f"{error.name} {error}".lower():
                raise
            raise missing_torch(self.name, error) from error
