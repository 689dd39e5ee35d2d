"""The window among other programs: keys, Esc from elsewhere, and one run to a screen."""

import os
import subprocess
import sys
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from speller.live.display import open_display
from speller.live.loop import ScriptLoop, Stopped
from stimuli.errors import StimulusError
from stimuli.escape import macos_listener, windows_listener
from stimuli.lock import lock_file, lock_screen
from stimuli.monitor import system_index
from stimuli.scenes import Keyboard
from stimuli.window import Window, require_desktop
from tests.support import ROOT, virtual_screen, wait_for

SMALL = (400, 300)


def xdotool(*arguments):
    subprocess.run(["xdotool", *map(str, arguments)], check=True, timeout=30)


@contextmanager
def other_program(*, menu_open):
    """A window of another X client, with the focus. Gives the keycodes that it has received."""
    from Xlib import X, display

    with closing(display.Display()) as server:
        window = server.screen().root.create_window(
            1000, 600, 90, 90, 0, X.CopyFromParent, event_mask=X.KeyPressMask
        )
        window.map()
        window.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
        if menu_open:
            window.grab_keyboard(False, X.GrabModeAsync, X.GrabModeAsync, X.CurrentTime)

        def received():
            server.sync()
            events = [server.next_event() for _ in range(server.pending_events())]
            return [event.detail for event in events if event.type == X.KeyPress]

        server.sync()
        yield received


@pytest.mark.parametrize("menu_open", [False, True])
def test_esc_in_another_program_stops_the_flicker_within_three_frames(screen, layout, menu_open):
    frames = []

    def flicker():
        for frame in range(200):
            if frame == 3:
                xdotool("key", "space", "p", "a")
            if frame == 10:
                xdotool("key", "--delay", 0, "Escape")
            frames.append((yield Keyboard(flicker=True)))
            assert not loop.keys

    with (
        open_display(layout=layout, size=SMALL, allow_unsynced=True) as opened,
        other_program(menu_open=menu_open) as received,
    ):
        assert not opened.esc_needs_focus
        loop = ScriptLoop(opened.display)
        with pytest.raises(Stopped):
            loop.play(flicker())
        assert 10 <= len(frames) < 10 + 3
        assert len(received()) == 4


@pytest.mark.parametrize(("keymap", "p"), [("us", 33), ("ru", 33), ("gr", 33), ("dvorak", 27)])
def test_keys_have_the_same_names_on_any_layout(screen, keymap, p):
    variant = ["us", "dvorak"] if keymap == "dvorak" else [keymap, ""]
    subprocess.run(["setxkbmap", *variant], check=True)
    try:
        with closing(Window(size=SMALL)) as window:
            window.flip()
            xdotool("mousemove", 640, 360, "key", p, "space", "KP_Enter", "Return")
            xdotool("key", "4", "comma", "BackSpace")
            pressed = []
            wait_for(lambda: pressed.extend(window.keys()) or "backspace" in pressed)
    finally:
        subprocess.run(["setxkbmap", "us", ""], check=True)
    assert pressed == ["p", "space", "return", "return", "4", ".", "backspace"]


def test_wayland_is_named_as_an_obstacle(screen, monkeypatch):
    monkeypatch.setenv("XDG_SESSION_TYPE", "wayland")
    with open_display(size=SMALL, allow_unsynced=True) as opened:
        assert opened.esc_needs_focus
        assert "launcher has the focus. Wayland" in opened.notices[-1]


def test_windows_counts_each_press_once_even_between_two_frames():
    states = [1, 0, -0x8000, -0x8000, 0, 1, 0]  # the first is from before the window opened
    listener = windows_listener(SimpleNamespace(GetAsyncKeyState=Mock(side_effect=states)))
    assert [listener.pressed() for _ in states[1:]] == [False, True, False, False, True, False]


@pytest.mark.parametrize("allowed", [True, False])
def test_macos_names_the_permission_that_it_lacks(allowed):
    graphics = Mock()
    graphics.CGRequestListenEventAccess.return_value = allowed
    graphics.CGEventSourceKeyState.side_effect = [False, True, True]
    listener = macos_listener(graphics)
    assert [listener.pressed(), listener.pressed()] == [True, False]
    assert ("Input Monitoring" in (listener.obstacle or "")) is not allowed


@pytest.mark.parametrize("kind", ["screen", "file"])
def test_a_second_run_is_refused_until_the_first_is_killed(screen, tmp_path, kind):
    path = tmp_path / "screen.lock"
    second = (lambda: Window(size=SMALL).close()) if kind == "screen" else None
    hold = "lock_screen((0, 0))" if second else "lock_file(Path(sys.argv[1]))"
    code = f"from stimuli.lock import *\nwith {hold}:\n print(flush=True); input()"

    def free():
        try:
            if second:
                second()
            else:
                with lock_file(path):
                    pass
        except StimulusError as error:
            return "Another run" not in str(error) and pytest.fail(str(error))
        return True

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], cwd=ROOT, **pipes) as first:
        assert first.stdout.readline()
        assert not free()
        first.kill()
    wait_for(free)


def test_other_screens_and_servers_are_not_locked(screen, monkeypatch):
    with lock_screen((0, 0)), lock_screen((1920, 0)), virtual_screen(SMALL) as other:
        with pytest.raises(StimulusError, match="Another run"), lock_screen((1920, 0)):
            pass
        with monkeypatch.context() as patch:
            patch.setenv("DISPLAY", other)
            with lock_screen((0, 0)):
                pass


@pytest.mark.parametrize(
    ("system", "corners", "order"),
    [
        ("win32", [(1920, 0), (0, 0)], [1, 0]),
        ("win32", [(1920, 0), (-1280, 200), (0, 0)], [2, 1, 0]),
        ("darwin", [(0, 0), (1440, -300), (-1920, 0)], [0, 2, 1]),
        ("linux", [(1920, 0), (3840, 0), (0, 0)], [0, 2, 1]),
    ],
)
def test_the_primary_screen_comes_first_and_the_rest_from_the_left(system, corners, order):
    assert [system_index(corners, number, system) for number in range(len(corners))] == order


@pytest.mark.parametrize(
    ("version", "kernel", "refused"),
    [("13.6.1", "22.6.0", "13.6.1"), ("10.16", "22.1.0", "13"), ("10.16", "23.0.0", None)],
)
def test_macos_before_14_is_refused(monkeypatch, version, kernel, refused):
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("platform.mac_ver", lambda: (version, ("", "", ""), "arm64"))
    monkeypatch.setattr("platform.release", lambda: kernel)
    expected = pytest.raises(StimulusError, match=f"macOS {refused},.*macOS 14")
    with expected if refused else nullcontext():
        require_desktop()


# pyglet keeps its first display, so this runs in a process of its own.
OPEN_ON_EACH_SCREEN = """
from contextlib import closing, nullcontext
import stimuli.window

def where(**options):
    with closing(stimuli.window.Window(**options)) as window:
        x, _ = window._handle.get_location()
        print(x // 640, *window.size, window.monitor.name, window.misplaced)

where(screen=0)
where(screen=1)
where(screen=1, size=(400, 300))
stimuli.window.placed_on = lambda screen: nullcontext()  # as if the desktop ignored the wish
where(screen=1)
"""


@pytest.mark.usefixtures("screen")
def test_a_window_manager_leaves_the_window_on_the_chosen_screen_or_it_is_said():
    from Xlib import display

    with virtual_screen((1280, 480)) as name, closing(display.Display(name)) as server:
        options = {"env": os.environ | {"DISPLAY": name}, "cwd": ROOT}
        run = partial(subprocess.check_output, text=True, timeout=120, **options)
        run(["xrandr", "--setmonitor", "*left", "640/170x480/130+0+0", "screen"])
        run(["xrandr", "--setmonitor", "right", "640/170x400/110+640+0", "none"])
        run(["xdotool", "mousemove", "100", "100"])
        with subprocess.Popen(["openbox", "--sm-disable"], **options) as manager:
            try:
                managed = server.intern_atom("_NET_CLIENT_LIST")
                wait_for(lambda: managed in server.screen().root.list_properties())
                found = run([sys.executable, "-c", OPEN_ON_EACH_SCREEN]).splitlines()
            finally:
                manager.kill()
    assert found[:3] == [
        "0 640 480 screen False",  # Xvfb names its one output "screen"
        "1 640 400 screen 1 False",
        "1 400 300 screen 1 False",
    ]
    assert found[3].endswith("screen True")
