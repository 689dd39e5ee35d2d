"""What a simulated person sees of a run, whose blocks may differ in keyboard and mode."""

from collections.abc import Callable

from speller.simulation.gaze import light_seen
from speller.simulation.typist import Typist
from speller.tasks.experiment import Experiment, PlannedBlock
from stimuli.layout import Layout
from stimuli.scenes import Flip, Keyboard, Scene


class Gaze:
    """A typist copies each block's text and follows its cues.

    Given a `pointer`, that is the gaze wherever the person `chooses_freely`.
    """

    def __init__(
        self, experiment: Experiment, *, seed: int, pointer: Callable[[], int | None] | None = None
    ) -> None:
        self._experiment, self._seed, self._pointer = experiment, seed, pointer
        self._typists: dict[tuple[int, bool], Typist] = {}

    def light(self, scene: Scene, flip: Flip) -> float | None:
        """The flickering light that reaches the person from this frame, if any."""
        planned, unattended = self._experiment.current, self._experiment.stage.unattended
        assert planned.layout is not None
        if self._pointer is not None and chooses_freely(planned, unattended=unattended):
            return light_from(self._pointer(), planned.layout, scene, flip)
        cued = planned.protocol.cued
        if (kind := (planned.part, cued)) not in self._typists:
            self._typists[kind] = Typist(planned.layout, seed=self._seed, cued=cued)
        return light_from(self._typists[kind].look(scene, flip.time), planned.layout, scene, flip)


def chooses_freely(planned: PlannedBlock, *, unattended: bool) -> bool:
    """Whether a block has no text to copy, nor cues that must be followed with nobody there."""
    return not (planned.block.text or (planned.protocol.cued and unattended))


def light_from(key: int | None, layout: Layout, scene: Scene, flip: Flip) -> float | None:
    """What a person who looks at `key` sees of a frame; None if nothing flickers there."""
    if key is None or flip.luminance is None or not isinstance(scene, Keyboard):
        return None
    if scene.wake is None:
        return float(light_seen(layout, flip.luminance, key))
    return float(flip.luminance[key]) if key == scene.wake else None  # no other key shows
