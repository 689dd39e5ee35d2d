"""Languages, and the user's own word list."""

import string

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.language.lexicon import Lexicon
from speller.language.vocabulary import load_vocabulary, own_words

SIGNS = string.ascii_uppercase + string.digits


def weight(word, language="en", own=None, signs=SIGNS):
    return load_vocabulary(language, own, signs).lexicon.weight(word)


@given(
    st.dictionaries(st.text("ABC", min_size=1, max_size=4), st.integers(1, 99)),
    st.text("ABC", max_size=3),
)
def test_a_lexicon_agrees_with_plain_counting(weights, prefix):
    lexicon = Lexicon(weights, " ABC")
    assert lexicon.following(prefix).tolist() == [
        sum(n for word, n in weights.items() if f"{word} ".startswith(prefix + sign))
        for sign in " ABC"
    ]
    fitting = sorted(n for word, n in weights.items() if word.startswith(prefix))
    assert sorted(weights[word] for word in lexicon.best(prefix, 2)) == fitting[-2:]


def test_words_are_spelled_with_the_keys_that_there_are():
    assert weight("DONT") > 1e-3
    assert weight("FUER", "de-AT") > 1e-3
    assert weight("FÜR", "de", signs=SIGNS + "Ü") > 1e-3
    assert weight("ETRE", "FR") > 1e-3


@pytest.mark.parametrize(("language", "said"), [("xx", "codes: ar, "), ("ru", "layout lacks")])
def test_a_language_that_cannot_be_used_is_refused(language, said):
    with pytest.raises(UserError, match=said):
        load_vocabulary(language, None, SIGNS)


def test_own_words_rank_with_common_ones(tmp_path):
    path = tmp_path / "my wörds.txt"
    path.write_text("Riluzole\n", encoding="utf-8")
    assert weight("RILUZOLE", own=path) > weight("RIGHT", own=path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_word_list_is_read_as_people_write_it(tmp_path, encoding):
    path = tmp_path / "words.csv"
    text = '# family\r\nZoë;12\r\n\r\n"O\u2019Neill", Anne-Marie\tB12  # vitamin\r\n'
    path.write_bytes(text.encode(encoding))
    assert own_words(path, "en", SIGNS) == {"ZOE", "ONEILL", "ANNE", "MARIE", "B12"}


@pytest.mark.parametrize(
    ("text", "said"),
    [("Anna\nЖизнь", "line 2: 'Жизнь' has"), ("A" * 99, "longer than"), ("# 1\n2", "no words")],
)
def test_a_word_list_that_cannot_be_used_is_refused(tmp_path, text, said):
    (tmp_path / "words.txt").write_text(text, encoding="utf-8")
    with pytest.raises(UserError, match=said):
        own_words(tmp_path / "words.txt", "en", SIGNS)
