"""A named way to build, and perhaps to train, a decoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.setup import Session, Setup
from decoders.tasks import Task


def missing_torch(decoder: str, cause: ImportError | None = None) -> DecoderError:
    detail = f" ({cause})" if cause else ""
    return DecoderError(f"{decoder} needs PyTorch, from the extra `deep`{detail}.", about=("deep",))


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One entry of `speller decoders`."""

    name: str
    task: Task
    summary: str
    build: Callable[[Setup], Decoder]
    train: Callable[[Setup, Sequence[Session]], Model] | None = None
    needs_model: bool = False
    needs_torch: bool = False
    uses_priors: bool = False  # it weighs the keys by the prior that it is given

    def check_installed(self) -> None:
        """Say what to install, before anything is recorded or read."""
        if self.needs_torch and find_spec("torch") is None:
            raise missing_torch(self.name)

    def create(self, setup: Setup) -> Decoder:
        """A fresh decoder, or an error that says what is missing."""
        self.check_model(setup.model)
        return self.build(setup)

    def check_model(self, model: Model | None) -> None:
        """Raise an error unless the decoder can start from this model, or from none."""
        if model is None and self.needs_model:
            raise DecoderError(f"{self.name} needs a trained model.", about=("training", "model"))
        if model is not None and self.train is None:
            raise DecoderError(f"{self.name} uses no model. Leave it out.", about=("model",))
        if model is not None and model.decoder != self.name:
            raise DecoderError(
                f"The model was trained for {model.decoder}, not {self.name}. Use "
                f"{model.decoder}, or train another model.",
                about=("decoder", "training"),
            )
