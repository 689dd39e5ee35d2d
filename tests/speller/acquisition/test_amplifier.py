"""Real outlets. Each scenario is mostly waiting, so a few of them run side by side."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
import pylsl
import pytest

from speller.acquisition import amplifier as amplifier_module
from speller.acquisition import receiver
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.link import Link
from speller.acquisition.quality import true_unit
from speller.errors import UserError
from tests.support import wait_for
from tests.support.amplifiers import (
    CLASSIC,
    NUMBER,
    Channel,
    Collector,
    Habits,
    MockAmplifier,
    eeg,
    stream_info,
)
from tests.support.connectors import CONNECTORS

AT_ONCE = 5  # LSL has only 32 ports for all the outlets on a computer


def connect(name, **options):
    return Amplifier.connect(name, **{"task": "ssvep", "timeout": 60} | options)


def test_other_work_is_done_while_the_signal_collects():
    def work():
        wait_for(lambda: any(thread.name == "amplifier" for thread in threading.enumerate()))

    with MockAmplifier(Habits()) as mock, connect(mock.name, meanwhile=work) as amplifier:
        assert amplifier.rate == mock.habits.rate


def connector_works(habits):
    with MockAmplifier(habits) as mock, connect(mock.name) as amplifier:
        assert amplifier.channels == habits.decoded
        assert amplifier.rate == habits.rate
        assert amplifier.clock == habits.clock
        assert {verdict.state for verdict in amplifier.check()} == {"good"}
        unit = true_unit(amplifier.latest()[list(amplifier.picks)], amplifier.rate)
        assert unit == ("microvolts" if habits.scale == 1 else "volts")
        got = Collector(amplifier, mock)
        got.wait(0.3)
        mock.lose(0.2)
        got.wait(0.7)
    assert got.breaks() == got.jumps() != []
    assert (np.diff(got.times()) > 0).all()
    error = got.times() + habits.lag - mock.time_of(got.numbers())
    assert np.median(np.abs(error)) < (1e-4 if habits.stamps == "exact" else 0.02)


def a_stall_shows_and_loses_nothing():
    with MockAmplifier(Habits(stamps="sample")) as mock, connect(mock.name) as amplifier:
        got = Collector(amplifier, mock)
        got.wait(0.1)
        mock.holding = True
        wait_for(lambda: amplifier.stalled)
        mock.holding = False
        got.wait(2.5)
        assert not amplifier.stalled
    assert got.breaks() == got.jumps() == []


def a_restarted_sender_is_found_again_and_its_twin_is_not():
    habits = Habits(name="obci_eeg1", source_id="openbcigui")
    twin = MockAmplifier(replace(habits, scale=0), name="twins")
    with ExitStack() as stack, ExitStack() as first:
        stack.enter_context(twin)
        mock = first.enter_context(MockAmplifier(habits, name="twins"))
        wait_for(lambda: len(pylsl.resolve_byprop("name", "twins", 2, 5)) == 2)
        with pytest.raises(UserError, match=r"2 streams could be") as refusal, connect("twins"):
            pass
        assert f"--stream {mock.uid[:8]} " in str(refusal.value)
        amplifier = stack.enter_context(connect(mock.uid[:8]))
        got = Collector(amplifier, mock)
        got.wait(0.1)
        first.close()
        wait_for(lambda: amplifier.stalled)
        wait_for(lambda start=twin.count: twin.count > start + 1.5 * habits.rate)
        assert amplifier.stalled
        again = stack.enter_context(MockAmplifier(replace(habits, clock="Unix"), name="twins"))
        got.wait(0.3)
        assert not amplifier.stalled
    assert got.breaks() == got.jumps() != []
    assert all(chunk.data[0].any() for chunk in got.chunks)
    assert got.times()[-1] == pytest.approx(again.time_of(got.numbers()[-1]), abs=0.02)


def a_frozen_sender_is_replaced():
    with MockAmplifier() as frozen, connect(frozen.name) as amplifier:
        got = Collector(amplifier, frozen)
        got.wait(0.1)
        frozen.holding = True
        wait_for(lambda: amplifier.stalled)
        with MockAmplifier(name=frozen.name):
            got.wait(0.1)
    assert got.breaks() == got.jumps() != []


def a_changed_shape_is_refused():
    with ExitStack() as stack:
        with MockAmplifier() as mock:
            amplifier = stack.enter_context(connect(mock.name))
        with MockAmplifier(Habits(rate=500), name=mock.name):
            assert "500 Hz in place of 10 channels at 250" in wait_for(lambda: amplifier.failure)


def nan_is_handed_on_and_a_failing_consumer_is_reported():
    with MockAmplifier(Habits(simulated=True)) as mock, connect(mock.name) as amplifier:
        assert amplifier.facts.simulated
        got = Collector(amplifier, mock)
        mock.nan = True
        wait_for(lambda: got.chunks and np.isnan(got.chunks[-1].data[0]).all())
        amplifier.start(lambda chunk: 1 / 0)
        assert "ZeroDivisionError" in wait_for(lambda: amplifier.failure)
    assert got.breaks() == got.jumps() == []


def an_untrue_rate_is_replaced():
    with MockAmplifier(Habits(rate=250, drift=0.024)) as mock, connect(mock.name) as amplifier:
        assert amplifier.rate == 256
        assert "declares 250 samples a second but delivers 256" in amplifier.notices[0]


def a_lossy_link_is_told_of_and_keeps_its_rate():
    habits = Habits(rate=1000, burst=20, loss=0.45)
    with MockAmplifier(habits) as mock, connect(mock.name) as amplifier:
        assert amplifier.rate == 1000
        assert amplifier.measured_rate == pytest.approx(550, abs=100)
        assert "loses samples" in amplifier.notices[0]
        got = Collector(amplifier, mock)
        got.wait(0.3)
    assert got.breaks() == got.jumps() != []


def a_device_clock_is_tied_to_ours():
    with MockAmplifier(Habits(lag=20)) as mock, connect(mock.name) as amplifier:
        assert "timed by their arrival" in amplifier.notices[0]
        got = Collector(amplifier, mock)
        got.wait(0.2)
    assert np.median(np.abs(got.times() - mock.time_of(got.numbers()))) < 0.03


def bad_channels_are_warned_of_and_only_no_eeg_is_refused():
    faulty = (Channel("Oz", "EEG", "flat"), Channel("O2", "EEG", "missing"))
    habits = Habits(channels=(*eeg(CLASSIC[:3]), *faulty, Channel("Diode", "AUX"), NUMBER))
    with MockAmplifier(habits) as mock:
        with connect(mock.name) as amplifier:
            assert [verdict.state for verdict in amplifier.check()] == ["good"] * 3 + ["flat"]
            assert "left out: O2 (missing)" in amplifier.notices[0]
            assert "Oz (flat)" in amplifier.notices[1]
            assert amplifier.verdicts([5])[0].label == "Diode"
        with (
            connect(mock.name, channels="Oz,O2") as amplifier,
            pytest.raises(UserError, match=r"(?s)None of .*plugged in"),
        ):
            amplifier.check()


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (
        a_restarted_sender_is_found_again_and_its_twin_is_not,
        a_frozen_sender_is_replaced,
        bad_channels_are_warned_of_and_only_no_eeg_is_refused,
        a_stall_shows_and_loses_nothing,
        a_changed_shape_is_refused,
        a_lossy_link_is_told_of_and_keeps_its_rate,
        an_untrue_rate_is_replaced,
        a_device_clock_is_tied_to_ours,
        nan_is_handed_on_and_a_failing_consumer_is_reported,
    )
} | {name: partial(connector_works, habits) for name, habits in CONNECTORS.items()}


@pytest.fixture(scope="module")
def outcomes(request):
    """The scenarios that were selected, under way."""
    selected = [
        item.callspec.params["name"]
        for item in request.session.items
        if getattr(item, "function", None) is test_scenario
    ]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        yield {name: pool.submit(SCENARIOS[name]) for name in selected}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(outcomes, name):
    outcomes[name].result()


def test_a_long_silence_is_met_with_a_new_connection(monkeypatch):
    monkeypatch.setattr(receiver, "REOPEN", 0.0)
    opened = []
    monkeypatch.setattr(
        receiver, "Link", lambda *a, **k: opened.append(Link(*a, **k)) or opened[-1]
    )
    with MockAmplifier() as mock, connect(mock.name) as amplifier:
        got = Collector(amplifier, mock)
        got.wait(0.1)
        mock.losing = True
        wait_for(lambda: opened)
        mock.losing = False
        got.wait(0.2)
    assert got.breaks() == got.jumps() != []


def test_a_stream_that_sends_nothing_is_refused(monkeypatch):
    monkeypatch.setattr(amplifier_module, "LISTEN_TIMEOUT", 1.0)
    outlet = pylsl.StreamOutlet(stream_info(Habits(), "silent"))
    with pytest.raises(UserError, match="sent 0 samples"), connect("silent"):
        pass
    del outlet
