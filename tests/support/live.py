"""A live command in a process of its own, followed through `--control`."""

import json
import subprocess
import threading

import psutil

from tests.support import SPELLER, speller, wait_for

QUICK = ("--yes", "--allow-unsynced", "--size", "480x270")  # a small window draws quickly


class LiveRun:
    """A context manager. `status` is the latest line of status; the first is in `facts`."""

    def __init__(self, *arguments, **options):
        self.facts, self.status = None, {}
        self.errors = ""
        self.process = subprocess.Popen(
            [*SPELLER, *map(str, arguments), "--control"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )
        self._readers = [
            threading.Thread(target=f, daemon=True) for f in (self._follow, self._note)
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait(10)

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
        self.process.wait(timeout)
        for reader in self._readers:
            reader.join(10)
        assert self.process.returncode == status, self.errors
        assert "Traceback" not in self.errors, self.errors

    def _note(self):
        for line in self.process.stderr:
            self.errors += line

    def _follow(self):
        for line in self.process.stdout:
            if self.facts is None:
                self.facts = json.loads(line)
            else:
                self.status = json.loads(line)


def replayed(folder):
    """What `evaluate` makes of a run."""
    return json.loads(speller("evaluate", folder, "--json").stdout)["recordings"][0]


def xdotool(*arguments):
    subprocess.run(["xdotool", *map(str, arguments)], check=True, timeout=20)
