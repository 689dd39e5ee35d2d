"""Shows one scene a frame, on time, and says when it really appeared."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stimuli.flicker import luminance, require_showable
from stimuli.gamma import Gamma
from stimuli.layout import Layout
from stimuli.pacing import Pacer, SoftwarePacer, VsyncPacer
from stimuli.painter import Painter
from stimuli.quads import Drawing
from stimuli.refresh import last_refresh
from stimuli.scenes import Fixation, Flip, Keyboard, Picture, Scene
from stimuli.window import Window

# Long enough for a 125 Hz amplifier to catch. In a fast image stream it is half an image.
_PATCH_SECONDS = 0.04
_LOCKING_FLIPS = 8  # from which the phase of the refresh is first taken


class Display:
    """Draws each frame for the refresh on which it will appear, not for its place in the loop.

    So the first frame after a drop is back in phase. Without `vsync`, it paces itself at `hz`.
    `queue` is the number of frames that the driver was measured to hold back.
    """

    def __init__(
        self,
        window: Window,
        painter: Painter,
        *,
        hz: float,
        vsync: bool,
        queue: int = 0,
        gamma: Gamma,
        clock: Callable[[], float],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        for layout in painter.keyboards:
            require_showable(layout, hz)
        self.hz = hz
        self.vsync = vsync
        self.work_seconds = 0.0  # what the last frame took to draw, without its wait and flip
        self._window = window
        self._painter = painter
        self._gamma = gamma
        self._clock = clock
        self._sleep = sleep
        self._drawing = Drawing()
        self._flicker_start: float | None = None
        self._onset = -math.inf  # the refresh of the latest flicker or image onset
        self._patch_until = 0.0  # the refresh from which the patch is dark again
        self._pacer = self._start_pacer(queue)

    def _start_pacer(self, queue: int) -> Pacer:
        if not self.vsync:
            self._window.free_run()
            self._window.flip()
            return SoftwarePacer(self.hz, self._clock())
        times = []
        for _ in range(queue + _LOCKING_FLIPS):
            self._window.flip()
            times.append(self._clock())
        return VsyncPacer(self.hz, last_refresh(np.array(times[queue:]), 1 / self.hz), queue)

    @property
    def loading(self) -> bool:
        """Whether images of the last `Fixation` are still to be loaded. Keep it up until not."""
        return self._painter.textures is not None and self._painter.textures.loading

    @property
    def layout(self) -> Layout | None:
        """The keyboard that `Keyboard` scenes show."""
        return self._painter.layout

    def use_layout(self, layout: Layout) -> None:
        """Change to another of the layouts that the display was opened with."""
        self._painter.use_layout(layout)

    def upcoming(self) -> int:
        """The refresh on which the next frame will appear."""
        return self._pacer.upcoming(self._clock())

    def show(self, scene: Scene) -> Flip:
        """Draw the scene, and return when the driver has taken it and is ready for the next."""
        began = self._clock()
        flicker = isinstance(scene, Keyboard) and scene.flicker
        self._window.priority.set(flicker or isinstance(scene, Fixation | Picture))
        starts = flicker and self._flicker_start is None
        onset = starts or (isinstance(scene, Picture) and scene.onset)
        planned, previous = self.upcoming(), self._pacer.refresh

        t = light = levels = None
        if flicker and self._painter.layout is not None:
            start = self._flicker_start
            t = 0.0 if start is None else self._pacer.time_of(planned) - start
            light = luminance(self._painter.layout, t)
            levels = self._gamma.levels(light)
        lit = self._painter.patch and (onset or planned < self._patch_until)
        self._drawing = self._painter.compose(scene, levels, lit=lit)
        self._painter.canvas.draw(self._drawing)
        self.work_seconds = self._clock() - began

        returned = self._flip(planned, starts=starts)
        refresh = self._pacer.refresh
        if starts or not flicker:
            self._flicker_start = self._pacer.time_of(refresh) if starts else None
        if onset:
            frames = min(round(_PATCH_SECONDS * self.hz), (refresh - self._onset) / 2 - 0.5)
            self._onset, self._patch_until = refresh, refresh + frames
        dropped = refresh - previous - 1 if previous else 0  # the first frame is never late
        return Flip(
            time=self._pacer.stamp,
            refresh=refresh,
            dropped=dropped,
            flicker_time=t,
            luminance=light,
            patch=lit,
            wobble=returned - self._pacer.stamp,
            uncertain=self._pacer.uncertain,
        )

    def _flip(self, planned: int, *, starts: bool) -> float:
        if not self.vsync:
            self._painter.canvas.finish()
        if (wait := self._pacer.swap_time(planned) - self._clock()) > 0:
            self._sleep(wait)
        began = self._clock()
        self._window.flip()
        ended = self._clock()
        self._pacer.flipped(planned, began=began, ended=ended, onset=starts)
        return ended

    def keys(self) -> list[str]:
        """The keys pressed since the last call, by the names in `stimuli.keys`."""
        return self._window.keys()

    def pointed_key(self) -> int | None:
        """The key under the mouse pointer."""
        pointer, keyboard = self._window.pointer(), self._painter.keyboard
        return None if pointer is None or keyboard is None else keyboard.grid.key_at(*pointer)

    def screenshot(self, path: Path) -> None:
        """Save the last frame as an image. This takes several frames' time."""
        self._painter.canvas.draw(self._drawing)
        self._window.take_drawing().save(path)
