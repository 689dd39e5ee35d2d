"""What a run keeps beside its recording: its settings, its notices and its models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from decoders.base import Decoder
from decoders.model import Model
from speller.errors import UserError
from speller.live.parts import PlannedPart, Signal
from speller.live.plan import Plan
from speller.recording.folder import ADAPTED, LEARNED, MODEL, PART, RunFolder, cannot_write
from speller.tasks.experiment import PlannedBlock


class RunRecord:
    """Makes a run's decoders, and saves how they began and ended.

    `notify` gets what the operator should know, once and as soon as it is known.
    """

    def __init__(self, plan: Plan, folder: RunFolder, notify: Callable[[str], None]) -> None:
        self._plan, self._folder, self._notify = plan, folder, notify
        self._notices: list[str] = []
        self._tables: dict[str, Any] = {}
        self.tell(*plan.notices)

    def tell(self, *notices: str | None) -> None:
        for notice in notices:
            if notice and notice not in self._notices:
                self._notices.append(notice)
                self._notify(notice)

    def decoders(self, signal: Signal, refresh: float) -> list[Decoder]:
        """Each part's decoder, for a screen of `refresh` Hz."""
        resumes = self._plan.settings.resumes
        if resumes is not None and resumes.simulated != signal.simulated:
            was, now = ("simulated", "real") if resumes.simulated else ("real", "simulated")
            raise UserError(
                f"The run in {resumes.folder} was on {was} EEG, and this stream is {now}. The two "
                f"never mix: choose a {was} stream with --stream, or start a new run."
            )
        return [
            part.decoder(signal, refresh=refresh, folder=self._models(number), notify=self.tell)
            for number, part in enumerate(self._plan.parts, 1)
        ]

    def begin(
        self, decoders: Sequence[Decoder], signal: Signal, latency: float, **tables: Any
    ) -> None:
        """Save the settings, with further `tables`, and the models that the run starts from."""
        plan, settings = self._plan, self._plan.settings
        self.tell(*(notice for decoder in decoders for notice in decoder.notices))
        own = settings.tables()
        own["run"] |= {
            "started": datetime.now().astimezone(),
            "simulated": signal.simulated,
            "notices": self._notices,
        }
        if settings.layout is not None:
            own["language"] |= {"priors": plan.priors, "completion": plan.completion}
            own["language"] |= plan.assistance.facts
        parts = [
            _part_tables(part, decoder, signal, latency)
            for part, decoder in zip(plan.parts, decoders, strict=True)
        ]
        self._tables = own | parts[0] | tables | {"schedule": [*map(_schedule_entry, plan.blocks)]}
        if len(parts) > 1:
            self._tables["parts"] = parts
        self._folder.write_settings(self._tables)
        for number, decoder in enumerate(decoders, 1):
            self._save(decoder.setup.model, number, MODEL)

    def end(
        self, decoders: Mapping[int, Decoder], *, finished: bool, failure: str | None
    ) -> tuple[str | None, Exception | None]:
        """Save how the run ended, and what each part's decoder learned.

        Returns the run's failure, which may have come about only now, and its cause if so.
        """
        cause = None
        try:
            for number, decoder in decoders.items():
                try:
                    model = decoder.model()
                except Exception as error:  # a user's own decoder may raise anything
                    cause = error
                    failure = failure or (
                        f"The decoder failed as the run closed ({type(error).__name__}: {error}). "
                        "The EEG is saved, but not what the decoder learned."
                    )
                else:
                    self.tell(*decoder.notices)
                    self._keep(model, number)
        finally:
            ended = datetime.now().astimezone()
            self._tables["run"] |= {"ended": ended, "finished": finished, "failure": failure}
            self._folder.write_settings(self._tables)
        return failure, cause

    def _keep(self, model: Model | None, part: int) -> None:
        simulated, folder = self._tables["run"]["simulated"], self._models(part)
        if (folder / LEARNED).is_file():
            self._save(replace(Model.load(folder / LEARNED), simulated=simulated), part, LEARNED)
        model = model and replace(model, simulated=simulated)
        self._save(model, part, ADAPTED)
        if (memory := self._plan.parts[part - 1].memory) is None:
            return
        if model is None:
            self.tell("The decoder learned nothing in this run that it could remember.")
            return
        path = memory.path(simulated=simulated)
        try:
            model.save(path)
        except OSError as error:
            self.tell(
                f"The subject could not be remembered in {path} ({error.strerror}). "
                f'Next time, add --model "{folder / ADAPTED}".'
            )

    def _models(self, part: int) -> Path:
        """The folder of a part's models."""
        path = self._folder.path
        return path if len(self._plan.parts) == 1 else path / f"{PART}{part}"

    def _save(self, model: Model | None, part: int, name: str) -> None:
        try:
            self._models(part).mkdir(exist_ok=True)
            if model is not None:
                model.save(self._models(part) / name)
        except OSError as error:
            raise UserError(cannot_write(self._folder.path, error)) from error


def _part_tables(
    part: PlannedPart, decoder: Decoder, signal: Signal, latency: float
) -> dict[str, Any]:
    setup, layout = decoder.setup, part.layout
    return {
        "layout": layout and {"name": layout.name, "keys": [*map(asdict, layout.keys)]},
        "decoder": {
            "name": part.recipe.name,
            "task": part.recipe.task,
            "model": setup.model and MODEL,
            "window": setup.window,
            "false_per_minute": setup.false_per_minute,
            "refresh_hz": setup.refresh,
            "picks": signal.picks,
            "channels": signal.channels,
            "latency_seconds": latency,
        },
    }


def _schedule_entry(planned: PlannedBlock) -> dict[str, Any]:
    timing = planned.protocol.timing
    return {
        "block": planned.number,
        "part": planned.part,
        **planned.facts(),
        "text": planned.block.text,
        "flicker": timing.flicker,
        "stop_early": timing.stop_early,
    }
