"""A live command in a process of its own, followed through `--control`."""

import json
import os
import subprocess
import tempfile
import threading

import psutil

from tests.support import SPELLER, speller, wait_for

QUICK = ("--yes", "--allow-unsynced", "--size", "480x270")  # a small window draws quickly


class LiveRun:
    """A context manager. `status` is the latest line of status; the first is in `facts`."""

    def __init__(self, *arguments, **options):
        self.facts, self.status, self.shown = None, {}, set()
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*SPELLER, *map(str, arguments), "--control"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
            start_new_session=True,
            **options,
        )
        threading.Thread(target=self._follow, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait(10)
        self._errors.close()

    @property
    def errors(self):
        return os.pread(self._errors.fileno(), 10**6, 0).decode()

    def until(self, condition, timeout=90):
        """Wait for `condition(status)`, which must come true while the run lasts."""

        def holds():
            assert self.process.poll() is None, self.errors
            return self.status and condition(self.status)

        wait_for(holds, timeout)

    def flickers(self):
        """Wait for a stimulus to run."""
        before = self.status.get("frames", 0)
        self.until(lambda status: status["frames"] > before)

    def command(self, word):
        print(word, file=self.process.stdin, flush=True)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ends(self, status=0, timeout=150):
        assert self.process.wait(timeout) == status, self.errors
        assert "Traceback" not in self.errors, self.errors

    def _follow(self):
        for line in self.process.stdout:
            if self.facts is None:
                self.facts = json.loads(line)
            else:
                self.status = json.loads(line)
                self.shown.add(self.status["showing"])


def replayed(folder):
    """What `evaluate` makes of a run."""
    return json.loads(speller("evaluate", folder, "--json").stdout)["recordings"][0]


def xdotool(*arguments):
    subprocess.run(["xdotool", *map(str, arguments)], check=True, timeout=20)
