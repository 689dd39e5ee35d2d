import os
import subprocess
import sys
import venv

import pytest

import run


@pytest.mark.skipif(sys.platform != "linux", reason="it sets the code page through the locale")
def test_the_project_is_found_from_a_folder_whose_name_is_not_ascii(tmp_path, monkeypatch):
    root = tmp_path / "Müller 王"
    venv.create(root / ".venv", symlinks=True)
    (root / "found.py").touch()
    (packages,) = root.glob(".venv/lib/python*/site-packages")
    (packages / "_editable_impl_speller.pth").write_text(str(root), encoding="utf-8")

    def starts():
        ascii_locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
        command = [root / ".venv/bin/python", "-c", "import found"]
        return not subprocess.run(command, env=os.environ | ascii_locale).returncode

    assert sys.version_info >= (3, 12) or not starts()
    monkeypatch.setattr(run, "ROOT", root)
    monkeypatch.setattr(run, "VENV", root / ".venv")
    run.make_path_relative()
    assert starts()
