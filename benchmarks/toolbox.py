"""Runs SSVEP-Analysis-Toolbox, the peer, in a Python 3.10 environment of its own."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support import ROOT

REQUIREMENT = "SSVEPAnalysisToolbox==0.0.5"
HOME = ROOT / ".peer" / "ssvep-toolbox"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def install(description):
    """Read the command line, and make the peer's environment unless it is there."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--python", default="python3.10", help="a Python 3.10 for the peer")
    python = shutil.which(parser.parse_args().python)
    if _succeeds(PYTHON, "import SSVEPAnalysisToolbox.algorithms"):
        return
    if not python or not _succeeds(python, "import sys; assert sys.version_info[:2] == (3, 10)"):
        sys.exit("The peer needs Python 3.10. Put python3.10 on PATH, or give --python PATH.")
    print(f"Installing {REQUIREMENT} in {HOME}")
    subprocess.run([python, "-m", "venv", "--clear", HOME], check=True, timeout=300)
    subprocess.run([PYTHON, "-m", "pip", "install", "-q", REQUIREMENT], check=True, timeout=1800)


def ask(job, **arrays):
    """Call a function of toolbox_side.py with these arrays, and return the arrays it gives."""
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question.npz"), Path(folder, "answer.npz")
        np.savez(question, **arrays)
        command = [PYTHON, Path(__file__).with_name("toolbox_side.py"), job, question, answer]
        subprocess.run(command, check=True, timeout=3600, env=os.environ | ONE_THREAD)
        with np.load(answer) as file:
            return dict(file)


def _succeeds(python, code):
    if not Path(python).exists():
        return False
    return subprocess.run([python, "-c", code], capture_output=True, timeout=300).returncode == 0
