"""Opens the launcher, or says why it cannot be opened."""

import os
import signal
import sys

from speller.acquisition import scope
from speller.errors import UserError
from speller.live.xvfb import has_display

_REMEDY = "`speller --help` lists the commands, which need no launcher."


def open_launcher(*, network: bool) -> None:
    """Show the launcher until it is closed."""
    if not has_display() and "QT_QPA_PLATFORM" not in os.environ:
        raise UserError(f"The launcher needs a desktop, and there is no display. {_REMEDY}")
    scope.configure(network)
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise UserError(
            f"Qt cannot be loaded ({error}). On Debian or Ubuntu, `python3 run.py` installs what "
            f"it needs. {_REMEDY}"
        ) from error
    from speller.launcher.window import Launcher

    def exit_if_fatal(kind: QtMsgType, _: object, text: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg:  # Qt would abort as soon as this returns
            print(
                f"Error: the launcher cannot open its window ({(text or '').splitlines()[0]}) "
                "Check DISPLAY; on Debian or Ubuntu, `python3 run.py` installs the libraries "
                f"that it needs. {_REMEDY}",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)

    before = qInstallMessageHandler(exit_if_fatal)
    application = QApplication(["speller"])
    qInstallMessageHandler(before)
    launcher = Launcher(network=network)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: launcher.quit())
    launcher.show()
    application.exec()
