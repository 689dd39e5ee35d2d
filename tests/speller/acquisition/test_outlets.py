import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from speller.live.outputs import Outlets
from tests.support.amplifiers import Habits, MockAmplifier

WANTED = ["speller-markers", "speller-text"]
# MNE-LSL's own copy of liblsl, asked without the cost of importing MNE.
OLD_CLIENT = """
import ctypes, sys
lsl = ctypes.CDLL(sys.argv[1])
lsl.lsl_get_name.restype = ctypes.c_char_p
found = (ctypes.c_void_p * 99)()
count = lsl.lsl_resolve_bypred(found, 99, b"true()", 3, ctypes.c_double(10))
print(*(lsl.lsl_get_name(ctypes.c_void_p(info)).decode() for info in found[:count]), sep="\\n")
"""


def test_an_old_client_without_known_peers_sees_both_outlets_and_the_amplifier(tmp_path):
    libraries = list(Path(find_spec("mne_lsl").origin).parent.glob("lsl/lib/*lsl*1.17.*"))
    if not libraries:
        pytest.skip("this MNE-LSL does not bring liblsl 1.17")
    config = Path(os.environ["LSLAPICFG"]).read_text().replace("KnownPeers = {127.0.0.1}", "")
    (tmp_path / "old.cfg").write_text(config)
    with MockAmplifier(Habits()) as amplifier:
        outlets = Outlets()
        client = subprocess.run(
            [sys.executable, "-c", OLD_CLIENT, libraries[0]],
            env=os.environ | {"LSLAPICFG": str(tmp_path / "old.cfg")},
            capture_output=True,
            text=True,
            timeout=60,
        )
        del outlets
    assert {amplifier.name, *WANTED} <= set(client.stdout.splitlines())


def test_a_private_run_opens_no_socket():
    def sockets():
        return {connection.laddr for connection in psutil.Process().net_connections()}

    before = sockets()
    outlets = [Outlets(private=True)]
    assert sockets() <= before
    outlets.append(Outlets())
    assert sockets() - before
