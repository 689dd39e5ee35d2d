"""Where a simulated person looks in a run, whose blocks may differ in keyboard and mode."""

from collections.abc import Callable

from speller.simulation.typist import Typist
from speller.tasks.experiment import Experiment, PlannedBlock
from stimuli.scenes import Scene


class Gaze:
    """A typist copies each block's text and follows its cues.

    Given a `pointer`, that is the gaze in blocks that leave the person to choose: those with no
    text, unless they are cued and nobody attends.
    """

    def __init__(
        self, experiment: Experiment, *, seed: int, pointer: Callable[[], int | None] | None = None
    ) -> None:
        self._experiment, self._seed, self._pointer = experiment, seed, pointer
        self._typists: dict[object, Typist] = {}

    def points_in(self, planned: PlannedBlock) -> bool:
        """Whether the pointer is the gaze in this block."""
        by_itself = planned.protocol.cued and self._experiment.stage.unattended
        return self._pointer is not None and not (planned.block.text or by_itself)

    def __call__(self, scene: Scene, time: float) -> int | None:
        """The key that is looked at."""
        planned = self._experiment.current
        if self._pointer is not None and self.points_in(planned):
            return self._pointer()
        assert planned.layout is not None
        cued = planned.protocol.cued
        if (kind := (id(planned.layout), cued)) not in self._typists:
            self._typists[kind] = Typist(planned.layout, seed=self._seed, cued=cued)
        return self._typists[kind].look(scene, time)
