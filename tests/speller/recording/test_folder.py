import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.recording import tsv
from speller.recording.folder import RunFolder, read_settings
from speller.recording.runs import read_run
from tests.support.runs import run_folder


@pytest.mark.parametrize("subject", ["Zoë 1", "../../x", "a:b*?", "", "x" * 300])
def test_runs_that_start_at_once_get_a_folder_each(tmp_path, monkeypatch, subject):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        paths = set(pool.map(lambda _: RunFolder.create(None, subject=subject).path, range(4)))
    assert len(paths) == 4
    assert paths == set(Path("runs").iterdir())


def test_only_a_new_or_empty_folder_is_taken(tmp_path):
    folder = RunFolder.create(tmp_path, subject="S")
    for used in (tmp_path, tmp_path / "settings.toml"):
        with pytest.raises(UserError, match="never overwrites"):
            RunFolder.create(used, subject="S")
    with pytest.raises(UserError, match="cannot be made"):
        RunFolder.create(tmp_path / "settings.toml" / "x", subject="S")
    folder.discard_if_empty()
    RunFolder.create(tmp_path / "new", subject="S").discard_if_empty()
    assert list(tmp_path.iterdir()) == []
    assert RunFolder.create(tmp_path, subject="S").path == tmp_path


def test_settings_carry_the_versions(tmp_path):
    folder = RunFolder.create(tmp_path, subject="S")
    folder.write_settings({"run": {"seed": 1}})
    folder.write_settings({"run": {"seed": np.int64(2), "who": 'Zoë "\n', "ended": None}})
    settings = read_settings(tmp_path)
    assert (settings["format_version"], settings["run"]) == (2, {"seed": 2, "who": 'Zoë "\n'})
    assert settings["versions"]["numpy"] == np.__version__
    assert [path.name for path in tmp_path.iterdir()] == ["settings.toml"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("settings.toml", "format_version = 3", "format 3.*Update speller"),
        ("settings.toml", "a = 1", "no format_version"),
        ("settings.toml", "[[", "cannot be read"),
        ("run.xdf", "text", "damaged"),
        ("other", "", "ended before recording began"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(tmp_path, name, text, message):
    run_folder(tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=message):
        read_run(tmp_path)
    with pytest.raises(UserError, match="not a run folder"):
        read_run(tmp_path / "absent")


@given(st.lists(st.text(alphabet="=+-@'\" \t\r\né1A"), min_size=1, max_size=4))
def test_text_stays_text_in_a_table(tmp_path_factory, texts):
    path = tmp_path_factory.mktemp("table") / "t.tsv"
    for text in texts:
        tsv.append_row(path, {"text": text, "number": -1.5})
    assert tsv.read_rows(path) == [{"text": text, "number": "-1.5"} for text in texts]
    with path.open(encoding="utf-8", newline="") as file:
        cells = [row[0] for row in csv.reader(file, delimiter="\t")]
    assert not any(len(cell) > 1 and cell[0] in "=+-@" for cell in cells)


def test_a_half_written_row_is_left_out(tmp_path):
    (tmp_path / "t.tsv").write_text("a\tb\n1\t2\n3\t4")
    assert tsv.read_rows(tmp_path / "t.tsv") == [{"a": "1", "b": "2"}]


def test_a_table_that_a_spreadsheet_saved_as_utf_16_is_read(tmp_path):
    (tmp_path / "trials.tsv").write_bytes("block\tkey\r\n1\t\u00c4\r\n".encode("utf-16"))
    assert tsv.read_rows(tmp_path / "trials.tsv") == [{"block": "1", "key": "\u00c4"}]
