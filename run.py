#!/usr/bin/env python3
"""Sets speller up in .venv, then runs it. Needs only the standard library.

python3 run.py demo       the demo, on simulated EEG
python3 run.py test       lint, types and tests; further arguments go to pytest
python3 run.py COMMAND    any other speller command; --help lists them
"""

from __future__ import annotations

import ctypes.util
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
WINDOWS = os.name == "nt"
SCRIPTS = VENV / ("Scripts" if WINDOWS else "bin")
PYTHON = SCRIPTS / ("python.exe" if WINDOWS else "python")
# PsychoPy runs on nothing newer. On Windows it needs pyWinhook, which has no wheel for 3.12.
VERSIONS = ("3.11",) if WINDOWS else ("3.11", "3.12")
WINDOW_COMMANDS = ("spell", "rsvp", "calibrate")  # the demo starts Xvfb by itself
# Not xvfb-run, whose server dies of Ctrl-C before the run is saved.
ON_XVFB = (
    "import os; from speller.cli import main; from speller.live.xvfb import start_xvfb; "
    "os.environ['DISPLAY'], _ = start_xvfb(); main()"
)

# Debian's package for each library that PsychoPy's window and Qt's load. They are sought by
# library, as package names vary between releases.
LIBRARIES = {
    "GL": "libgl1",
    "GLU": "libglu1-mesa",
    "EGL": "libegl1",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
    "dbus-1": "libdbus-1-3",
    "xkbcommon-x11": "libxkbcommon-x11-0",
    "xcb-cursor": "libxcb-cursor0",
    "xcb-icccm": "libxcb-icccm4",
    "xcb-keysyms": "libxcb-keysyms1",
    "xcb-shape": "libxcb-shape0",
}
VIRTUAL_SCREEN = {"Xvfb": "xvfb"}
TEST_PROGRAMS = {
    "espeak-ng": "espeak-ng",
    "openbox": "openbox",
    "setxkbmap": "x11-xkb-utils",
    "xdotool": "xdotool",
    "xrandr": "x11-xserver-utils",
}
SYSTEMS = ("linux", "win32", "darwin")  # types are checked as on each
# Many tests only wait for a window or a stream, so three workers suit even two cores.
PYTEST_WORKERS = ("--numprocesses=3", "--dist=loadfile", "--no-loadscope-reorder")


def say(text: str) -> None:
    print(f"run.py: {text}", file=sys.stderr, flush=True)


def fail(text: str) -> SystemExit:
    say(text)
    return SystemExit(2)


def answer(*command: str | Path) -> str | None:
    """What a quick command prints, or None if it fails."""
    try:
        done = subprocess.run(list(map(str, command)), capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return os.fsdecode(done.stdout).strip() if done.returncode == 0 else None


def set_up(*command: str | Path) -> bool:
    """Run a step of the set-up. Its output goes to stderr, so that stdout stays speller's."""
    try:
        done = subprocess.run(list(map(str, command)), stdout=sys.stderr, timeout=3 * 3600)
    except (OSError, subprocess.TimeoutExpired) as error:
        say(str(error))
        return False
    return done.returncode == 0


def version_of(*python: str | Path) -> str | None:
    return answer(*python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])")


def find_python() -> list[str]:
    """The command for a Python that PsychoPy supports."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    candidates = [[sys.executable]]
    for version in VERSIONS:
        candidates += [[f"python{version}"], ["py", f"-{version}"]]
        candidates.append([answer("uv", "python", "find", "--system", version) or sys.executable])
        candidates += [[str(path)] for path in pyenv.glob(f"{version}.*/bin/python")]
    for candidate in candidates:
        if version_of(*candidate) in VERSIONS:
            return candidate
    raise fail(
        f"speller needs Python {' or '.join(VERSIONS)}, and this is {sys.version.split()[0]}. "
        f"Install {VERSIONS[0]} beside it, from python.org or with `uv python install "
        f"{VERSIONS[0]}`, then run this command again."
    )


def headless() -> bool:
    return sys.platform == "linux" and not os.environ.get("DISPLAY")


def missing_packages(testing: bool) -> list[str]:
    """Debian's packages that this machine lacks."""
    missing = [name for library, name in LIBRARIES.items() if not ctypes.util.find_library(library)]
    if not any(Path("/usr/lib").glob("*/dri/*swrast_dri.so")):
        missing.append("libgl1-mesa-dri")
    programs = dict(VIRTUAL_SCREEN) if testing or headless() else {}
    programs.update(TEST_PROGRAMS if testing else {})
    return missing + [name for program, name in programs.items() if not shutil.which(program)]


def install_packages(packages: list[str]) -> None:
    if not packages:
        return
    say(f"installing these system packages with apt-get: {' '.join(packages)}")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q"]
    if sys.platform != "win32" and os.geteuid() != 0:
        apt.insert(0, "sudo")
    set_up(*apt, "update")
    if not set_up(*apt, "install", "-y", "--no-install-recommends", *packages):
        say(f"that failed. Ask an administrator to run: apt-get install {' '.join(packages)}")


def make_venv(debian: bool) -> None:
    python = find_python()
    if debian and answer(*python, "-c", "import ensurepip") is None:
        install_packages([f"python{version_of(*python)}-venv"])
    say(f"making {VENV}")
    if not set_up(*python, "-m", "venv", "--clear", VENV):
        raise fail(f"could not make {VENV}. Check that this folder can be written to.")


def install_project(testing: bool) -> None:
    """Install the project, unless that was done for this pyproject.toml in this folder."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [VENV / "installed-test"] + ([] if testing else [VENV / "installed"])
    if any(stamp.is_file() and stamp.read_text(encoding="ascii") == wanted for stamp in stamps):
        return
    say("installing speller and its libraries; the first time, this takes a few minutes")
    # An older wheel is better than a newer source release, which would need a compiler.
    target = f"{ROOT}[test]" if testing else ROOT
    if not set_up(PYTHON, "-m", "pip", "install", "--prefer-binary", "-e", target):
        raise fail("pip failed, as shown above. Check the network and the disk, then try again.")
    make_path_relative()
    stamps[-1].write_text(wanted, encoding="ascii")


def make_path_relative() -> None:
    """Let .venv find this folder even if its path has letters beyond ASCII.

    pip writes the path to a .pth file in UTF-8, but Python 3.11 reads it in the system's code page.
    """
    for pattern in ("Lib/site-packages/*speller.pth", "lib/python*/site-packages/*speller.pth"):
        for file in VENV.glob(pattern):
            if not file.read_bytes().isascii():
                file.write_text(os.path.relpath(ROOT, file.parent) + "\n", encoding="ascii")


def test(arguments: list[str]) -> int:
    """Run the static checks side by side, and then the tests if those pass."""
    checks: list[list[str | Path]] = [
        [PYTHON, "-m", "ruff", "check", "."],
        [PYTHON, "-m", "ruff", "format", "--check", "."],
        [SCRIPTS / "lint-imports"],
    ]
    for system in SYSTEMS:
        cache = f"--cache-dir=.mypy_cache/{system}"
        checks.append([PYTHON, "-m", "mypy", f"--platform={system}", cache])

    def status_of(command: list[str | Path]) -> int:
        return subprocess.call([str(part) for part in command], cwd=ROOT)

    with ThreadPoolExecutor(len(SYSTEMS)) as pool:
        failed = [status for status in pool.map(status_of, checks) if status]
    return failed[0] if failed else status_of([PYTHON, "-m", "pytest", *PYTEST_WORKERS, *arguments])


def speller(arguments: list[str]) -> int:
    entry = ["-m", "speller"]
    if headless() and arguments and arguments[0] in WINDOW_COMMANDS and shutil.which("Xvfb"):
        say("there is no display, so the window opens on a virtual screen")
        entry = ["-c", ON_XVFB]
    command = [str(PYTHON), "-P", *entry, *arguments]  # -P: no module from the user's folder
    if not WINDOWS:
        os.execvp(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # speller gets Ctrl-C too, and saves its run
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    testing = arguments[:1] == ["test"]
    debian = sys.platform == "linux" and shutil.which("apt-get") is not None
    make_path_relative()  # again, as pip may have been run by hand since
    if version_of(PYTHON) not in VERSIONS or not any(SCRIPTS.glob("pip*")):
        make_venv(debian)
    if debian:
        install_packages(missing_packages(testing))
    install_project(testing)
    return test(arguments[1:]) if testing else speller(arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
