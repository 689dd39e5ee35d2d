"""The launcher's window. It starts commands and shows what they report; it decodes nothing."""

from datetime import datetime
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QHBoxLayout, QMessageBox, QTabWidget, QVBoxLayout, QWidget

from speller.launcher import activities, style
from speller.launcher.banner import Banner, Kind
from speller.launcher.form import REHEARSAL, Form
from speller.launcher.history import History, PastRun, open_file, read_run
from speller.launcher.host import Host, Hosted, Rehearsal, rehearsed
from speller.launcher.job import Job
from speller.launcher.keys import KeyRelay
from speller.launcher.now import Now
from speller.launcher.probe import Probe, Subscription
from speller.launcher.progress import accuracy
from speller.launcher.sidebar import Sidebar
from speller.launcher.wording import reworded

REDRAW_MS = 100
_VERDICTS: dict[str, Kind] = {"good": "good", "marginal": "doubtful"}
_NO_EEG = "There is no EEG to show."
_NO_MARKERS = "The simulated person follows the run by its markers, so untick --private."


class Launcher(QWidget):
    def __init__(self, *, network: bool = False) -> None:
        super().__init__()
        style.apply()
        self.setStyleSheet(style.SHEET)
        self.setWindowTitle("speller")
        self.resize(1180, 700)
        self.form = Form(network=network)
        self.side, self.banner = Sidebar(self.form), Banner()
        self.now, self.history = Now(), History()
        self.job, self._probe, self._host = Job(), Probe(), Host()
        self._keys = KeyRelay(self.job)
        self._tabs = QTabWidget()
        self._pending: list[str] | None = None  # a command that waits for the hosted amplifier
        self._page: Path | None = None  # to be opened when the job has written it
        self._folder: Path | None = None  # of the run under way...
        self._status: dict[str, Any] = {}  # ...and its latest status
        self._hosted: Hosted | None = None  # as last shown
        self._channels: str | None = None  # as last entered in full
        self._arrange()
        self._connect()
        self._refresh()

    @property
    def busy(self) -> bool:
        return self.job.running or self._pending is not None

    def quit(self) -> None:
        """Save the run under way, and close."""
        self.job.stop(wait=True)
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        question = "A run is under way. Save it and quit?"
        if self.job.running and event is not None:
            if QMessageBox.question(self, "speller", question) != QMessageBox.StandardButton.Yes:
                event.ignore()
                return
            self.job.stop(wait=True)
        self._timer.stop()
        self.form.remember()
        self._probe.close()
        self._host.close()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() == Qt.Key.Key_Escape:  # before a job has begun
            self._stop()

    def _arrange(self) -> None:
        self._tabs.addTab(self.now, "Now")
        self._tabs.addTab(self.history, "Past runs")
        right = QVBoxLayout()
        right.addWidget(self.banner)
        right.addWidget(self._tabs, 1)
        whole = QHBoxLayout(self)
        whole.addWidget(self.side)
        whole.addLayout(right, 1)

    def _connect(self) -> None:
        self.form.changed.connect(self._refresh)
        self.form.activity.changed.connect(self._clear)
        self.form.preview.clicked.connect(self._preview)
        self.now.welcome.picked.connect(self._pick)
        self.side.start.clicked.connect(lambda: self._run(self.form.arguments(), self._rehearsal()))
        self.side.pause.clicked.connect(self.job.pause)
        self.side.stop.clicked.connect(self._stop)
        self._tabs.currentChanged.connect(lambda index: self.history.refresh() if index else None)
        self.history.report.connect(self._open_report)
        self.history.resume.connect(self._resume)
        self.history.study.connect(self._make_study)
        self.job.waiting.connect(lambda text: self.banner.say("waiting", f"{text}\u2026"))
        self.job.noted.connect(lambda text: self.now.add_notice(self._reworded(text)[0]))
        self.job.began.connect(self._began)
        self.job.status.connect(self._follow)
        self.job.ended.connect(self._ended)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(REDRAW_MS)

    def _preview(self) -> None:
        self._clear()
        self._host.want(self.form.board(), retry=True)

    def _pick(self, activity: str, amplifier: str) -> None:
        """Fill in the form; a demo needs nothing more, so it starts."""
        self.form.choose(activity, amplifier)
        if self.form.chosen.command == "demo":
            self.side.start.click()

    def _run(
        self, arguments: list[str], rehearsal: Rehearsal | None = None, page: Path | None = None
    ) -> None:
        """Start a command once the `rehearsal` is ready, or a board that was shown is released."""
        if self.busy:
            self.now.add_notice("Wait for the current run to end, or stop it.")
        elif rehearsal and "--private" in arguments:
            self._show_error("It could not start", _NO_MARKERS)
        else:
            self._clear()
            self.form.remember()
            self._pending, self._page = rehearsed(arguments) if rehearsal else arguments, page
            if page is None:
                self._host.want(rehearsal, retry=True)
                self.now.progress.showing.setText("Starting\u2026")
            self.banner.say(
                "waiting", f"Writing the {page.stem}\u2026" if page else "Starting\u2026"
            )
        self._tabs.setCurrentIndex(self._tabs.currentIndex() if page else 0)
        self._refresh()

    def _start_pending(self) -> None:
        if self._pending is None or (hosted := self._host.settled) is None:
            return
        arguments, self._pending = self._pending, None
        if self._page is not None:
            self.job.start(arguments)
        elif not hosted.problem:  # which `_tick` shows
            self.job.start(arguments + [f"--stream={hosted.stream}"] * bool(hosted.stream))
        self._refresh()

    def _stop(self) -> None:
        if self._pending is not None:
            self._pending = None
            self.banner.hide()
        self.job.stop()
        self._refresh()

    def _open_report(self, folder: Path) -> None:
        report = folder / "report.html"
        if report.is_file():
            open_file(report)
        else:
            self._run(["report", str(folder)], page=report)

    def _make_study(self, folders: list[Path]) -> None:
        out = Path("studies", f"study_{datetime.now():%Y-%m-%d_%H-%M-%S}").resolve()
        self._run(["report", *map(str, folders), f"--out={out}"], page=out / "study.html")

    def _resume(self, run: PastRun) -> None:
        """On the form's screen and amplifier; a simulated run, with a simulated person."""
        assert run.command is not None
        rehearsal = None
        if run.command == "demo":
            options = {"screen"}
        elif run.simulated:
            options = set(activities.RIG_OPTIONS - activities.BOARD_OPTIONS - {"stream"})
            rehearsal = Rehearsal("rsvp" if run.task == "rsvp" else "ssvep", run.layout)
        else:
            options = set(activities.RIG_OPTIONS)
        if not self.busy:
            self.form.choose(activities.by_command(run.command), REHEARSAL if rehearsal else "")
        self._run([run.command, f"--resume={run.folder}", *self.form.arguments(options)], rehearsal)

    def _rehearsal(self) -> Rehearsal | None:
        if self.form.value("stream") != REHEARSAL:
            return None
        if self.form.chosen.command == "rsvp":
            return Rehearsal("rsvp")
        text = "" if self.form.value("mode") == "cued" else str(self.form.value("text"))
        return Rehearsal("ssvep", self.form.layout_name(), text)

    def _began(self, facts: dict[str, Any]) -> None:
        self._folder = Path(facts["folder"])
        self.now.progress.show_keys(facts["keys"])
        self._listen_to(facts["stream"], images=not facts["keys"])

    def _follow(self, status: dict[str, Any]) -> None:
        self._status = status
        self.now.progress.follow(status)
        self.side.show_paused(status.get("paused"))
        if self.job.stopped:
            return
        if not status.get("calling"):
            self.banner.hide()
        elif self.banner.kind != "call":
            answer = ("Answer", lambda: self.job.press("space"))
            self.banner.say("call", "The user is calling", action=answer)
            QApplication.alert(self)

    def _ended(self, status: int) -> None:
        job, run = self.job, read_run(self._folder) if self._folder else None
        if run is not None:
            self._show_run(run, job.error if status else "")
        elif job.result:
            self._show_verdict(job.result)
        elif job.stopped:
            self.banner.say("doubtful", "Stopped")
        elif status:
            self._show_error("It ended early" if job.showing else "It could not be done", job.error)
        elif (page := self._page) is not None:
            self.banner.say(
                "good", f"The {page.stem} is written", str(page), ("Open", lambda: open_file(page))
            )
            open_file(page)
        self._folder, self._status = None, {}
        self.side.show_paused(None)
        self.history.refresh()
        self._refresh()

    def _show_run(self, run: PastRun, error: str) -> None:
        report = ("Open report", lambda: self._open_report(run.folder))
        saved = f"The run is saved in {run.folder}."
        if error:
            body = f"{self._reworded(error)[0]}\n{saved}"
            self.banner.say("bad", "The run ended early", body, report)
            return
        finished = run.ending == "finished"
        title = ": ".join(
            filter(None, ["Finished" if finished else "Stopped", accuracy(self._status)])
        )
        self.banner.say("good" if finished else "doubtful", title, saved, report)

    def _show_verdict(self, result: dict[str, Any]) -> None:
        page, verdict = Path(result["report"]), result["verdict"]
        body = self._reworded("\n\u2022 ".join([result["summary"], *result["remedies"][:2]]))[0]
        report = ("Open report", lambda: open_file(page))
        self.banner.say(_VERDICTS.get(verdict, "bad"), f"This screen is {verdict}", body, report)
        open_file(page)

    def _show_error(self, title: str, text: str) -> None:
        body, options = self._reworded(text)
        self.banner.say("bad", title, body)
        self.form.point_out(options)

    def _reworded(self, text: str) -> tuple[str, set[str]]:
        return reworded(text, self.form.captions, self.form.ticks)

    def _clear(self) -> None:
        """Take down what the last command left on the screen."""
        self.banner.hide()
        self.now.clear_notices()
        self.form.point_out(set())

    def _refresh(self) -> None:
        self.side.show_state(busy=self.busy)
        self._probe.searching = not self.busy
        if self.busy:
            return
        self._channels = str(self.form.value("channels") or self.form.value("photodiode")) or None
        board = self.form.board()
        self._host.want(self._rehearsal() or (board if board == self._host.wanted else None))
        self.now.progress.rest(self.form.keyboard())

    def _listen_to(self, stream: str, *, images: bool) -> None:
        wanted = Subscription(stream, "rsvp" if images else "ssvep", self._channels)
        self._probe.subscription = wanted if stream else None

    def _tick(self) -> None:
        self._start_pending()
        hosted = self._host.settled
        if not self.busy:
            self.form.offer_streams(self._probe.streams)
        if self._folder is None:
            stream = (hosted.stream or self.form.stream()) if hosted else ""
            self._listen_to(stream, images=self.form.chosen.command == "rsvp")
        shown = self._probe.latest if self._probe.subscription else ""
        if hosted is None and self._host.wanted is not None:
            shown = "Connecting\u2026"
        if hosted is not self._hosted and hosted and hosted.problem:
            self._show_error("The amplifier could not start", hosted.problem)
        self._hosted = hosted
        if not shown and self.busy and self._page is None:
            shown = _NO_EEG if self.job.showing else "Any EEG appears here once the run begins."
        self.now.draw(self._reworded(shown)[0] if isinstance(shown, str) else shown)
