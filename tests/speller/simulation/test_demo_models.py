"""Demo models are trained once, on other people."""

from dataclasses import replace

from decoders import registry
from decoders.model import Model
from speller.settings.layouts import load_layout
from speller.simulation.models import demo_model
from stimuli.layout import Layout


def test_a_model_is_trained_once_for_each_keyboard_and_again_if_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("SPELLER_HOME", str(tmp_path))
    trca, trained_on = registry.find("ssvep", "trca"), []

    def train(setup, sessions):
        trained_on.append({session.subject for session in sessions})
        return trca.train(setup, sessions)

    recipe, keys = replace(trca, train=train), load_layout().keys
    first, second = Layout("pad", keys[:2]), Layout("pad", keys[2:4])
    path = demo_model(recipe, first)
    assert demo_model(recipe, first) == path
    assert len(trained_on) == 1
    assert len(trained_on[0]) > 1
    assert Model.load(demo_model(recipe, second)).labels == second.labels
    path.write_bytes(b"damaged")
    assert Model.load(demo_model(recipe, first)).labels == first.labels
