"""Prediction from the sentence and from earlier sentences, and doing without the model."""

import numpy as np
import pytest

from speller.errors import UserError
from speller.language import context
from speller.language.assisted import AssistedEditor, vocabulary_for
from speller.language.context import ContextPredictor
from speller.language.history import SentenceHistory, load_sentences, repeated, stored_form
from speller.language.predictor import SENTENCE_SIGNS, Forecast
from speller.simulation.typist import Typist
from speller.tasks.entry import OFFERS_DUE
from stimuli.scenes import Keyboard
from tests.support import ROOT, wait_for
from tests.support.rig import Rig
from tests.support.talk import TALK

VOCABULARY = vocabulary_for(TALK, "en", None)


def typed(text, **options):
    editor = AssistedEditor(TALK, **options)
    for key in TALK.spell(text):
        editor.select(key, 0.99)
    return editor


class Expecting:
    """Stands in for a model that always expects one word, and answers while `answering`."""

    ready = answering = True

    def __init__(self, word):
        chances = np.full(len(VOCABULARY.lexicon.words) + len(SENTENCE_SIGNS), 1e-6)
        chances[VOCABULARY.lexicon.words.index(word)] = 0.9
        self._forecast, self.misses = Forecast.of(chances, VOCABULARY), 0

    def forecast(self, text):
        return self._forecast if self.answering else None

    def missed(self):
        self.misses += 1


def test_the_expected_word_is_offered_before_its_first_letter_and_brings_its_spaces():
    editor = typed("OK.", context=Expecting("ZEBRA"))
    assert editor.captions[0] == "ZEBRA"
    editor.select(0)
    editor.select(TALK.find("?"))
    assert editor.text == "OK. ZEBRA?"


def test_letter_priors_follow_the_model():
    assert typed("A ", context=Expecting("ZEBRA"), completion=False).prior.argmax() == TALK.find(
        "Z"
    )


def test_offers_stay_blank_until_the_answer_comes():
    model = Expecting("ZEBRA")
    model.answering = False
    editor = typed("Z", context=model)
    editor.refresh(overdue=False)
    assert editor.captions == {}
    model.answering = True
    editor.refresh(overdue=False)
    assert (editor.captions[0], model.misses) == ("ZEBRA", 0)


def test_a_mute_model_holds_up_no_trial():
    def run(model):
        rig = Rig(
            {"mode": "free", "blocks": [{"text": "THE DOG"}]},
            layout=TALK,
            gaze=Typist(TALK, seed=1).look,
            editors=lambda: AssistedEditor(TALK, context=model),
        )
        scenes = rig.scenes(Keyboard)
        return rig.run(), scenes

    model = Expecting("ZEBRA")
    model.answering = False
    (late, scenes), (absent, _) = run(model), run(None)
    assert late.text == absent.text == "THE DOG"
    assert model.misses
    assert late.times("flicker/start")[0] == absent.times("flicker/start")[0]
    offered = next(flip.time for scene, flip in scenes if scene.captions)
    assert offered - late.times("select")[0] == pytest.approx(OFFERS_DUE, abs=0.05)


def test_earlier_sentences_give_their_words_in_order():
    history = SentenceHistory(["Fetch Wilhelmina's zither."] * 2)
    assert "FETCH" in typed("", history=history).captions.values()
    assert typed("FETCH ", history=history).captions[0] == "WILHELMINAS"
    assert "ZITHER" in typed("A BIG Z", history=history).captions.values()
    assert typed("FETCH ").captions == {}
    assert repeated(["A B", "C D", "YES", "YES", "A B"]) == ["A B"]


def test_remembered_sentences_of_format_1_open():
    assert load_sentences(ROOT / "tests/fixtures/sentences-v1.json") == ["ASK ZOË.", "I AM COLD."]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("[1", "cannot be read"), (stored_form([]).replace("1", "2"), "later version")],
)
def test_a_bad_file_of_sentences_is_refused(tmp_path, content, cause):
    (tmp_path / "s.json").write_text(content)
    with pytest.raises(UserError, match=cause):
        load_sentences(tmp_path / "s.json")


def test_without_the_extra_there_is_one_notice_with_the_remedy(monkeypatch):
    monkeypatch.setattr(context, "installed", lambda: False)
    notices = []
    with ContextPredictor("any", VOCABULARY, english=True, notify=notices.append) as model:
        model.wait()
        assert "PLEASE" in typed("NOW P", context=model).captions.values()
    (notice,) = notices
    assert "[context]" in notice


@pytest.mark.skipif(not context.installed(), reason="needs the extra `context`")
def test_the_real_model_reads_the_sentence_and_its_death_costs_one_notice():
    notices = []

    def offers(text):
        wait_for(lambda: model.forecast(text), timeout=100)
        editor = AssistedEditor(TALK, context=model)
        editor.restore(text)
        return editor.captions.values()

    name = context.DEFAULT_MODEL
    with ContextPredictor(name, VOCABULARY, english=True, notify=notices.append) as model:
        model.wait(150)
        if not model.served:
            pytest.skip(f"{name} cannot be downloaded: {notices}")
        first = model.forecast("").words.weights
        assert "WATER" in offers("I WOULD LIKE A GLASS OF ")
        assert "MUCH" in offers("HELLO. THANK YOU VERY ")
        wait_for(lambda: model.forecast("NO. " * 600), timeout=100)  # more than the model is shown
        model._forecasts.pop("", None)
        offers("")
        np.testing.assert_allclose(model.forecast("").words.weights, first, rtol=0.01)
        model._child._process.kill()
        editor = typed("THEN P", context=model)
        editor.refresh(overdue=True)
        assert "PEOPLE" in editor.captions.values()
    assert len(notices) == 1


@pytest.mark.skipif(not context.installed(), reason="needs the extra `context`")
def test_a_model_that_cannot_be_loaded_costs_one_notice(tmp_path):
    notices, name = [], str(tmp_path / "nothing")
    with ContextPredictor(name, VOCABULARY, english=True, notify=notices.append) as model:
        model.wait(100)
        assert "PLEASE" in typed("NOW P", context=model).captions.values()
    (notice,) = notices
    assert "no such folder" in notice
