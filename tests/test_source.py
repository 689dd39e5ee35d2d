"""Rules for the source as a whole."""

import ast
from collections import defaultdict

from tests.support import ROOT


def test_no_two_public_classes_share_a_name():
    places = defaultdict(list)
    for package in ("speller", "stimuli", "decoders"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.parse(path.read_bytes()).body:
                if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                    places[node.name].append(path.relative_to(ROOT).as_posix())
    assert places["Layout"] == ["stimuli/layout.py"]
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
