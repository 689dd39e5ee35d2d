"""Measures a screen from start to end, and saves its profile."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from decoders import registry
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.outlets import TextOutlet
from speller.acquisition.stream import MARKER_STREAM, Chunk
from speller.errors import UserError
from speller.live.display import Screen, open_display
from speller.live.loop import ScriptLoop, Stopped
from speller.live.profile import Profile, load_profile, profile_path, save_profile
from speller.live.signals import stopped_by_signals
from speller.screen import trials
from speller.screen.findings import BLANK, DECODER, IMAGES, KEYBOARD, Findings
from speller.screen.greys import measure_gamma
from speller.screen.photodiode import LATEST, Latency, find_latency
from speller.screen.status import controlled
from speller.screen.timing import Series, key_errors
from speller.screen.workload import busy_decoder
from speller.settings.wording import Wording
from speller.tasks.stage import Script
from speller.terminal import progress
from stimuli.display import Display
from stimuli.gamma import Gamma
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.scenes import Message
from stimuli.stream import rate_notice
from stimuli.street import street_scenes

_SAMPLES_TIMEOUT = 5.0
_WAITING = Message(title="Waiting for the photodiode's samples")
_PLACE_PHOTODIODE = Message(
    title="Place the photodiode",
    body="Fix it flat on the top left corner of this window, where a square will flash.",
    footer="Space: go on      Esc: quit",
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for; see `speller calibrate --help`."""

    layout: Layout
    seconds: float
    size: tuple[int, int] | None
    windowed: bool
    screen: int
    gamma: str | None
    photometer: bool
    width_cm: float | None
    distance_cm: float | None
    photodiode: str | None
    stream: str | None
    warned: bool  # the seizure warning was accepted beforehand
    attended: bool  # somebody is there to press a key
    controlled: bool  # by a program on standard input and output


def calibrate(request: Request) -> tuple[Findings, Path]:
    """The findings, and where the profile was saved."""
    images = street_scenes()
    with _connect_photodiode(request.stream, request.photodiode) as photodiode:
        progress("Opening the window")
        with open_display(
            layout=request.layout,
            images=images,
            size=request.size,
            windowed=request.windowed,
            screen=request.screen,
            gamma=request.gamma,
            width_cm=request.width_cm,
            distance_cm=request.distance_cm,
            patch=photodiode is not None,
            allow_unsynced=True,
        ) as screen:
            gamma, latency, series = _measure(request, screen, photodiode, images)
    delay, notices = (
        (latency.seconds, photodiode.notices)
        if photodiode and latency
        else _earlier_latency(screen)
    )
    uneven = rate_notice(trials.IMAGE_RATE_HZ, screen.display.hz)
    findings = Findings(
        layout=request.layout,
        refresh=screen.refresh,
        conditions=screen.conditions,
        series=series,
        keys=key_errors(request.layout, series[DECODER].flips),
        latency=latency,
        gamma=gamma,
        priority=screen.priority,
        key_degrees=screen.key_degrees.get(request.layout.name, {}),
        notices=[*screen.window_notices, *notices, *filter(None, [uneven])],
    )
    profile = Profile(
        conditions=screen.conditions,
        measured=date.today(),
        verdict=findings.verdict,
        latency=delay,
        gamma=gamma,
        geometry=screen.geometry,
    )
    return findings, save_profile(profile)


def _measure(
    request: Request, screen: Screen, photodiode: "_Photodiode | None", images: ImageSet
) -> tuple[Gamma | None, Latency | None, dict[str, Series]]:
    loop, gamma = ScriptLoop(screen.display), screen.gamma
    try:
        with (
            stopped_by_signals(lambda: loop.press("escape")),
            controlled(loop) if request.controlled else nullcontext(),
        ):
            if request.photometer:  # first, so that the flicker follows directly on its warning
                record = profile_path(screen.conditions.screen).with_suffix(".csv")
                gamma = loop.play(measure_gamma(loop, record))
            if not request.warned:
                warning = Wording().warning(esc_needs_focus=screen.esc_needs_focus)
                loop.play(trials.warn(loop, warning, attended=request.attended))
            if photodiode and request.attended:
                loop.play(trials.ask(loop, _PLACE_PHOTODIODE))
            latency = photodiode.measure(loop) if photodiode else None
            series = loop.play(_loads(screen.display, request.layout, images, request.seconds))
    except Stopped:
        raise UserError(
            "Calibration was stopped with Esc. The screen's profile is unchanged."
        ) from None
    return gamma, latency, series


def _loads(
    display: Display, layout: Layout, images: ImageSet, seconds: float
) -> Script[dict[str, Series]]:
    flips = {BLANK: (yield from trials.blank(seconds))}
    flips[KEYBOARD] = yield from trials.keyboard(seconds, "Measuring the keyboard")
    with busy_decoder(registry.find("ssvep"), layout):
        flips[DECODER] = yield from trials.keyboard(seconds, "Measuring it with a decoder running")
    flips[IMAGES] = yield from trials.stream(display, seconds, images)
    return {load: Series(frames) for load, frames in flips.items()}


def _earlier_latency(screen: Screen) -> tuple[float | None, list[str]]:
    """The delay that a photodiode once measured, if it still holds, and a notice about it."""
    with suppress(UserError):  # a damaged profile is about to be replaced
        earlier = load_profile(screen.conditions.screen)
        if earlier is not None and earlier.latency is not None:
            delay = f"The delay of {1000 * earlier.latency:.1f} ms from marker to light"
            if screen.profile is not None:
                return earlier.latency, [f"{delay} is kept from an earlier calibration."]
            return None, [f"{delay} held for other settings. Measure it again with --photodiode."]
    return None, []


class _Photodiode:
    """A photodiode on one channel of an LSL stream, and the markers against which it is timed."""

    def __init__(self, amplifier: Amplifier, markers: TextOutlet) -> None:
        self._amplifier, self._markers = amplifier, markers
        self.notices = amplifier.notices

    def measure(self, loop: ScriptLoop) -> Latency:
        chunks: list[Chunk] = []
        self._amplifier.start(chunks.append)
        silent, loop.marker = loop.marker, self._markers.push
        onsets = loop.play(trials.flashes())
        loop.marker = silent  # only the flashes are announced
        end = onsets[-1] + LATEST

        def arrived() -> bool:
            return bool(chunks) and chunks[-1].times[-1] > end

        loop.play(trials.hold(_WAITING, _SAMPLES_TIMEOUT, until=arrived))
        self._amplifier.start(lambda _: None)
        received, channel = chunks[:], self._amplifier.picks[0]
        times = np.concatenate([[], *(chunk.times for chunk in received)])
        signal = np.concatenate([[], *(chunk.data[channel] for chunk in received)])
        return find_latency(times, signal, onsets)


@contextmanager
def _connect_photodiode(stream: str | None, channel: str | None) -> Iterator[_Photodiode | None]:
    if channel is None:
        yield None
        return
    markers = TextOutlet(MARKER_STREAM, "Markers")
    with ExitStack() as stack:
        try:
            amplifier = stack.enter_context(
                Amplifier.connect(stream, task="ssvep", channels=channel, progress=progress)
            )
        except UserError as error:
            raise UserError(str(error).replace("--channels", "--photodiode")) from error
        if len(amplifier.picks) != 1:
            raise UserError("--photodiode takes one channel, such as AUX1 or 9.")
        yield _Photodiode(amplifier, markers)
