"""The official BIDS validator."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest


def bids_errors(folder):
    """The errors that the validator finds in a data set."""
    # Sought beside Python, as run.py does not put its environment on PATH.
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if validator is None:
        pytest.skip("bids-validator-deno is not installed, so the export was not validated")
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"DENO_DIR": cache, "DENO_NO_UPDATE_CHECK": "1"}
        command = [validator, folder, "--json"]
        done = subprocess.run(command, capture_output=True, timeout=150, env=settings)
    report = json.loads(done.stdout)
    assert report["summary"]["subjects"]
    return [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]
