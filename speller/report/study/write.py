"""Writing a study's folder."""

from collections.abc import Callable, Iterable
from pathlib import Path

from speller.errors import UserError
from speller.formats.inputs import PathLike, check_destination, is_run
from speller.report import performance
from speller.report.page import Section, write_page, write_whole
from speller.report.study import page, tables
from speller.report.study.collect import read_study
from speller.report.study.methods import UNKNOWN, methods_of

PAGE, SUBJECTS, TRIALS, IMAGES = "study.html", "subjects.tsv", "trials.tsv", "images.tsv"
METHODS, FIGURES = "methods.md", "figures"


def write_study(
    runs: Iterable[PathLike],
    folder: Path,
    *,
    notify: Callable[[str], object] = lambda notice: None,
    progress: Callable[[list[Path]], Iterable[Path]] = iter,
) -> Path:
    """Write the study of these runs, or of the runs in these folders. Returns its page.

    An earlier study in `folder` is replaced. `notify` gets what the page's reader is warned of.
    """
    _check_folder(folder)
    study = read_study(runs, progress)
    notices = [*study.notices, *page.missing_conditions(study)]
    for notice in notices:
        notify(notice)
    methods, sections = methods_of(study), list(page.sections(study))
    text = "\n\n".join([methods.paragraph, UNKNOWN, "\n".join(methods.references)])
    titles = dict.fromkeys(run.settings.get("protocol", {}).get("title") for run in study.runs)
    path = write_page(
        folder / PAGE,
        title=": ".join(filter(None, ["Study", ", ".join(map(str, filter(None, titles)))])),
        subtitle=f"As decided live. Beside this page: {SUBJECTS}, {TRIALS}, {METHODS}, {FIGURES}",
        banner=performance.SIMULATED * study.simulated,
        notices=notices,
        tiles=page.tiles(study),
        sections=[*sections, Section("Methods", text)],
    )
    tables.write_table(folder / SUBJECTS, list(tables.subject_records(study)))
    tables.write_table(folder / TRIALS, list(tables.trial_records(study)))
    write_whole(folder / METHODS, methods.markdown.encode("utf-8", "replace"))
    figures = (old for task in performance.TASKS for old in folder.glob(f"{FIGURES}/{task}-*.svg"))
    for stale in [folder / IMAGES, *figures]:  # an earlier study's must not pass for this one's
        stale.unlink(missing_ok=True)
    if images := list(tables.image_records(study)):
        tables.write_table(folder / IMAGES, images)
    for chart in (chart for section in sections for chart in section.charts):
        write_whole(folder / FIGURES / chart.file, chart.svg)
    return path


def _check_folder(folder: Path) -> None:
    """A slip in `--out` must not cost a run its trials.tsv, nor anyone a file of their own."""
    if folder.is_file() or is_run(folder):
        what = "a file" if folder.is_file() else "a run's folder"
        raise UserError(f"{folder} is {what}. Give --out a folder of its own for the study.")
    theirs = [folder / name for name in (SUBJECTS, TRIALS, IMAGES, METHODS)]
    if not (folder / PAGE).exists() and (taken := next(filter(Path.exists, theirs), None)):
        raise UserError(f"{taken} is not from a study, so it is left alone. Choose another --out.")
    check_destination(folder / PAGE, option="--out")
