"""Models that outlive a run. One that learned from simulated EEG never decodes a real person."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

from decoders.model import Model
from speller.errors import UserError
from speller.paths import user_folder
from speller.recording.folder import ADAPTED, LEARNED, MODEL, PART, read_settings


@dataclass(frozen=True)
class Memory:
    """What --remember keeps of one subject for one decoder: a real and a simulated model."""

    name: str

    def path(self, *, simulated: bool) -> Path:
        folder = user_folder("simulated-subjects" if simulated else "subjects")
        return folder / f"{quote(self.name, safe='')}.npz"

    @property
    def empty(self) -> bool:
        return not any(self.path(simulated=kind).is_file() for kind in (False, True))

    def find(self, *, simulated: bool, rate: float, channels: tuple[str, ...]) -> Path | None:
        """The file to start from on this EEG, if there is one."""
        own, real = self.path(simulated=simulated), self.path(simulated=False)
        if own.is_file():
            return own
        # The first release kept both kinds in one folder, and did not record which was which.
        if real.is_file():
            old = Model.load(real)
            if old.simulated is None and (old.rate, old.channels) == (rate, channels):
                return real
        return None


def load_model(path: Path) -> Model:
    """A model. If it does not say whether it is simulated, the run folder that holds it may."""
    model = Model.load(path)
    if model.simulated is None and path.name in (MODEL, LEARNED, ADAPTED):
        folder = path.resolve().parent
        with suppress(UserError):
            run = read_settings(folder.parent if folder.name.startswith(PART) else folder)
            return replace(model, simulated=run.get("run", {}).get("simulated"))
    return model


def refuse_simulated(model: Model, path: Path) -> None:
    """For a run on real EEG."""
    if model.simulated:
        raise UserError(
            f"The model {path} learned from simulated EEG, and this stream is real. Start "
            "without it, or make one from recordings of people with `speller train`."
        )
