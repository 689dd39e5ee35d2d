import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from speller.errors import UserError
from speller.settings.layouts import load_layout
from stimuli.errors import StimulusError

PLAIN = "label,frequency_hz,phase_pi\nÄ,8.2,0.5\nspace,9,1\n"
EUROPEAN = "label;frequency_hz;phase_pi\nÄ;8,2;0,5\nspace;9;1\n"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "mine.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_layout(path)

    return load


def test_the_default_is_the_benchmark_keyboard():
    layout = load_layout()
    assert "".join(key.text for key in layout.keys) == "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ,."
    for index, key in enumerate(layout.keys):
        row, column = divmod(index, 8)
        assert (key.row, key.column) == (row, column)
        assert key.frequency_hz == pytest.approx(8 + column + 0.2 * row)
        assert key.phase_pi == 0.5 * (row + column) % 2


def test_qwerty_has_the_same_keys_and_codes_with_neighbours_apart_in_frequency():
    default, qwerty = load_layout(), load_layout("QWERTY")
    assert sorted(qwerty.labels) == sorted(default.labels)
    codes = [{(k.frequency_hz, k.phase_pi) for k in layout.keys} for layout in (default, qwerty)]
    assert codes[0] == codes[1]
    assert "".join(key.label for key in qwerty.keys if key.row == 1) == "QWERTYUIOP"
    grid = qwerty.frequencies.reshape(4, 10)
    assert min(np.abs(np.diff(grid, axis=axis)).min() for axis in (0, 1)) > 0.7


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("Ä", "A\u0308").replace("space", "SPACE"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , ").replace("\n", "\n\n,,\n"),
        EUROPEAN,
        "sep=;\nMy keyboard, version 2;;\n\n" + EUROPEAN,
        'Note,Phase (pi),"Frequency (Hz)",LABEL\nx,"0,5",8.2,Ä\n,1,9,space',
    ],
)
def test_tables_are_read_as_people_save_them(load, content):
    keys = [(key.label, key.frequency_hz, key.phase_pi) for key in load(content).keys]
    assert keys == [("Ä", 8.2, 0.5), ("space", 9, 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.encode("cp1252"), "line 2: a character is not in UTF-8"),
        (b"PK\x03\x04", "office document"),
        (b"x" * 1_000_001, "larger than 1 MB"),
        (PLAIN.replace("phase_pi", "phase"), "no column named phase_pi"),
        (PLAIN.replace("8.2", "8,2"), "line 2: there are more cells"),
        (PLAIN.replace("8.2", "nan"), "line 2: frequency_hz is 'nan'"),
        (PLAIN.replace("8.2", "-8"), "from 1 to 120 Hz"),
        (PLAIN.replace("space", "ä"), "same label"),
        (PLAIN.replace("9,1", "8.2,2.5"), "same frequency and phase"),
        (PLAIN + "x,10,0\n" * 200, "Keep it to 200"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(load, content, cause):
    with pytest.raises((UserError, StimulusError), match=cause):
        load(content)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.integers(0, len(PLAIN)), st.binary(max_size=6) | st.text('",;\n 0.e-').map(str.encode))
def test_any_damage_gives_a_sound_layout_or_a_refusal(load, at, junk):
    try:
        layout = load(PLAIN.encode()[:at] + junk + PLAIN.encode()[at:])
    except (UserError, StimulusError):
        return
    assert np.isfinite([layout.frequencies, layout.phases]).all()
    assert all(layout.labels)


def test_text_is_spelled_in_any_case_or_refused_by_character():
    layout = load_layout()
    assert [layout.labels[key] for key in layout.spell("a 1.")] == ["A", "space", "1", "dot"]
    with pytest.raises(StimulusError, match="no key for '!'"):
        layout.spell("HI!")


def test_every_character_without_a_key_is_named():
    with pytest.raises(StimulusError, match="no key for '!', 'é'"):
        load_layout().spell("HI! é!")
    talk = load_layout("talk")
    assert talk.untypable("5 é") == ["5", "é"]
    assert talk.untypable("5 é", pages=True) == ["é"]
    assert talk.as_typed("at 5, ok?") == "AT 5, OK?"


def test_talk_has_the_standard_codes_with_neighbours_apart_in_frequency():
    talk = load_layout("talk")
    codes = [{(k.frequency_hz, k.phase_pi) for k in each.keys} for each in (load_layout(), talk)]
    assert codes[0] == codes[1]
    grid = talk.frequencies.reshape(5, 8)
    assert min(np.abs(np.diff(grid, axis=axis)).min() for axis in (0, 1)) > 0.7


def test_a_row_of_totals_is_refused_but_a_key_may_say_total(load):
    with pytest.raises(UserError, match="line 4: this is a row of totals"):
        load(PLAIN + "Total,17.2,1.5\n")
    assert load(PLAIN + "Total,10,1.5\n").labels[-1] == "Total"


def test_a_no_break_space_in_a_label_is_a_space(load):
    assert load(PLAIN + "thank\u00a0you,10,0\n").labels[-1] == "thank you"


def test_actions_and_phrases(load):
    layout = load(
        "label,frequency_hz,phase_pi,action,phrase\n"
        "sleep,8,0,,\nnap,9,0,Sleep,\ntea,10,0,,Tea please.\nING,11,0,letters,\nA,12,0,,\n"
    )
    assert layout.with_action("sleep") == [1]
    assert layout.write([0, 1, 2, 4, 3]) == "sleep Tea please. AING"
    with pytest.raises(UserError, match="line 2: there is no action 'shout'"):
        load("label,frequency_hz,phase_pi,action\nA,8,0,shout\nB,9,0,\n")


def test_pairs_of_letters_join_and_a_word_key_does_not_cut_a_longer_word(load):
    letters = PLAIN + "N,10,0\nO,11,0\nNO,12,0\n"
    assert load(letters).as_typed("ÄNO") == "ÄNO"
    assert load(letters + "YES,13,0\n").as_typed("NOÄ NO") == "NOÄ NO"
