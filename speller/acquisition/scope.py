"""Loads LSL and sets how far it looks for streams."""

import os
import re
from pathlib import Path

from speller.errors import UserError

# liblsl's own log lines would only repeat, less clearly, what we tell the user.
_QUIET = "[log]\nlevel = -3\n"

# KnownPeers makes LSL ask each local port in turn, so that every local outlet answers.
THIS_COMPUTER = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def user_config() -> Path | None:
    """The user's own LSL configuration, sought where liblsl seeks it and in the same order."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise UserError(
                f"The environment variable LSLAPICFG names {named}, but there is no such file. "
                "Correct the variable or remove it."
            )
        return Path(named)
    places = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    return next((p / "lsl_api.cfg" for p in places if os.access(p / "lsl_api.cfg", os.R_OK)), None)


def ports() -> tuple[int, range]:
    """LSL's discovery port, and the ports of which each outlet takes one, as configured."""
    config = user_config()
    text = "" if config is None else config.read_text(encoding="utf-8", errors="replace")

    def setting(name: str, default: int) -> int:
        found = re.search(rf"^\s*{name}\s*=\s*(\d+)", text, re.MULTILINE)
        return int(found[1]) if found else default

    first = setting("BasePort", 16572)
    return setting("MulticastPort", 16571), range(first, first + setting("PortRange", 32))


def configure(network: bool = False) -> None:
    """Keep discovery on this computer, or open it to the `network`. Call it before any use of LSL.

    A configuration file of the user's wins over both. Whatever the configuration, liblsl lets an
    outlet accept connections on every network interface.
    """
    try:
        import pylsl

        if user_config() is None:
            pylsl.set_config_content(_QUIET if network else THIS_COMPUTER + _QUIET)
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise UserError(
            f"The LSL library (liblsl) could not be loaded: {cause}\n"
            "Run `pip install --force-reinstall pylsl`, which brings it along. If the environment "
            "variable PYLSL_LIB is set, remove it or point it to liblsl 1.17.7 or later."
        ) from error
