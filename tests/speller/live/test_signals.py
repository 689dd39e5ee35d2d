import signal
import threading

from speller.live.signals import console_handler, stopped_by_signals


def test_a_signal_stops_the_run_and_the_old_handler_returns():
    before, stopped = signal.getsignal(signal.SIGTERM), threading.Event()
    with stopped_by_signals(stopped.set):
        signal.raise_signal(signal.SIGTERM)
        assert stopped.is_set()
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_closing_console_is_held_until_the_run_is_saved():
    stopped, saved = threading.Event(), threading.Event()
    handle = console_handler(stopped.set, saved)
    assert not handle(0)  # Ctrl-C
    assert not stopped.is_set()
    closing = threading.Thread(target=handle, args=(2,))
    closing.start()
    assert stopped.wait(30)
    closing.join(0.1)
    assert closing.is_alive()
    saved.set()
    closing.join(30)
    assert not closing.is_alive()
