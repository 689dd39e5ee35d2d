"""The networks, and what happens without PyTorch."""

import re
import subprocess
import sys

import numpy as np
import pytest

from decoders import registry
from decoders.errors import DecoderError
from speller.errors import explain
from tests.support import ROOT
from tests.support.rsvp import SETUP, person


def test_without_torch_a_network_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "decoders.rsvp.deep", raising=False)
    listed = {recipe.name: recipe for recipe in registry.recipes("rsvp")}
    networks = {name for name, recipe in listed.items() if recipe.needs_torch}
    assert networks == {"rsvp-m", "rsvp-b", "rsvp-p", "rsvp-x"}
    with pytest.raises(DecoderError, match="rsvp-m needs PyTorch") as refusal:
        registry.find("rsvp", "rsvp-m")
    assert re.search(r"-m pip install .*\[deep\]", explain(refusal.value))
    with pytest.raises(DecoderError, match="rsvp-x needs PyTorch"):
        listed["rsvp-x"].train(SETUP, [])


def test_the_default_loads_no_heavy_library():
    code = (
        "import sys, decoders.rsvp.recipes, decoders.rsvp.adaptive;"
        "print(sorted({'torch', 'pyriemann', 'sklearn'} & set(sys.modules)))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True, timeout=150)
    assert loaded.strip() == "[]"


def test_training_repeats_obeys_its_norms_and_leaves_torch_as_it_was():
    torch = pytest.importorskip("torch")
    recipe = registry.find("rsvp", "rsvp-m")
    first = recipe.train(SETUP, [person(1)]).arrays
    state = torch.manual_seed(5).get_state()
    second = recipe.train(SETUP, [person(1)]).arrays
    assert torch.equal(torch.get_rng_state(), state)
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert np.linalg.norm(first["0.dense.weight"], axis=1).max() <= 0.25 + 1e-6


def test_training_does_not_load_triton_which_crashes_beside_a_window(tmp_path):
    pytest.importorskip("torch")
    (tmp_path / "triton.py").write_text("raise SystemExit('Triton was loaded')")
    code = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r});"
        "from decoders import registry; from tests.support.rsvp import SETUP, person;"
        "registry.find('rsvp', 'rsvp-m').train(SETUP, [person(1)])"
    )
    assert subprocess.call([sys.executable, "-c", code], cwd=ROOT, timeout=150) == 0


def test_eegnets_quick_first_layers_equal_the_published_order():
    torch = pytest.importorskip("torch")
    from decoders.rsvp.networks import EegNet

    torch.manual_seed(0)
    maps, epochs = EegNet(5, 96, 3).maps, torch.randn(2, 5, 96)
    maps.rest = torch.nn.Identity()
    padded = torch.nn.functional.pad(epochs[:, None], (31, 32))
    filtered = torch.conv2d(padded, maps.temporal.weight.flip(1)[:, None, None])
    published = torch.conv2d(filtered, maps.spatial.weight[:, None], groups=8)[:, :, 0]
    assert torch.allclose(maps(epochs), published, atol=1e-5)
