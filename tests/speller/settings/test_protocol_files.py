import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import UserError
from speller.settings.protocol import Block, Protocol, Timing
from speller.settings.protocols import load_protocol, make_protocol, shipped_protocols
from speller.settings.wording import ENGLISH

PLAIN = 'mode = "cued"\n[timing]\ncue = 0.5\n[[blocks]]\ntext = "HI"\nbreak_after = 9\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_protocol(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize(
    ("name", "mode", "blocks", "flicker"),
    [
        ("benchmark", "cued", 6, 5),
        ("calibration", "cued", 2, 1.6),
        ("wrc2021-ssvep", "cued", 3, 4),
        ("wrc2022-async", "async-cued", 3, 4),
        ("wrc2021-rsvp", "rsvp", 3, 4),
    ],
)
def test_shipped_protocols_load_and_survive_being_stored(name, mode, blocks, flicker):
    protocol = load_protocol(name)
    assert (protocol.mode, protocol.block_count, protocol.timing.flicker) == (mode, blocks, flicker)
    assert make_protocol(protocol.model_dump(exclude_none=True), source="") == protocol
    assert len(shipped_protocols()) == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_protocols_are_read_as_people_save_them(load, encoding):
    text = (
        'Mode = "Cued"\r\n\r\n[Timing]\r\nCUE = "0,5"\r\n[[Blocks]]\r\ntext="HI"\r\nBreak-After=9'
    )
    assert load(text, encoding) == load(PLAIN)


def test_a_layout_is_sought_beside_the_protocol(load, tmp_path):
    (tmp_path / "keys.csv").touch()
    assert load('layout = "keys.csv"').layout == str(tmp_path / "keys.csv")


def test_a_block_changes_only_what_it_sets(load, tmp_path):
    (tmp_path / "keys.csv").touch()
    own = 'Condition = 2\nmode = "Self-paced"\nlayout = "keys.csv"\n[blocks.timing]\nfeedback = 0'
    protocol = load(f"window = 2\n{PLAIN}[[blocks]]\n{own}")
    first, second = map(protocol.for_block, protocol.blocks)
    assert (first.mode, first.window, first.layout, first.timing.feedback) == ("cued", 2, None, 1)
    assert (second.mode, second.window, second.blocks[0].condition) == ("async", None, "2")
    assert (second.timing.cue, second.timing.feedback) == (0.5, 0)
    assert second.layout == str(tmp_path / "keys.csv")
    stored = make_protocol(protocol.model_dump() | {"timing": {"cue": 3}}, source="")
    assert stored.for_block(stored.blocks[1]).timing.cue == 3


def test_the_wording_may_be_a_file_beside_the_protocol(load, tmp_path):
    (tmp_path / "de.toml").write_text('Paused = "Z\u00e4sur"', encoding="utf-16")
    assert load('wording = "de.toml"').wording == {"paused": "Z\u00e4sur"}
    assert load(f"wording = '{ENGLISH}'").wording["paused"] == "Paused"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("cue =", "que ="), "no setting 'que'. Did you mean 'cue'"),
        (PLAIN.replace("text", "txet"), "'txet' in block 1. Did you mean 'text'"),
        (PLAIN + "flicker = 2", r"Move it to \[timing\]"),
        (PLAIN.replace("0.5", "-1"), "cue is '-1', but it should be greater than or equal to 0"),
        (PLAIN.replace("0.5", "nan"), "finite"),
        (PLAIN.replace("0.5", "0,5"), "line 3.*a point in decimals"),
        (PLAIN.replace("[[blocks]]", "[blocks]"), r"under the heading \[\[blocks\]\]"),
        (PLAIN.replace("cued", "quick"), "'cued', 'free'"),
        (PLAIN + "repeat = 1000\n[[blocks]]", "more than 1000 blocks"),
        (PLAIN + "idle_trials = 2", "async-cued"),
        (PLAIN + "[[blocks]]\nmode = 'rsvp'", "in block 2, mode rsvp cannot share a run"),
        (PLAIN + "window = 3\ntiming = {flicker = 2}", "longer than the flicker"),
        (PLAIN + "timing = {que = 2}", "'que' in block 1. Did you mean 'cue'"),
        (PLAIN + "timing = 2", r"timing in block 1 must be written like"),
        (PLAIN + "[blocks.timing]\npractice = true", "Move it up"),
        (PLAIN + "timing = {min_gap = 3, max_gap = 2}", "swap them"),
        ("[wording]\npause = 'Halt'", "Did you mean 'paused'"),
        ("[wording]\nblock_title = '{numero}'", r"fills \{numero\}.*only \{number\}, \{count\}"),
        ("[wording]\nwarning = ''", "not left empty"),
        ("wording = 'absent.toml'", "no wording file"),
        (PLAIN + "condition = 'a'\n[[blocks]]\ncondition = 'A'", "spell them alike"),
        ("format_version = 2", "Update speller"),
        ("# nothing", "holds no settings"),
    ],
)
def test_mistakes_are_named(load, text, cause):
    with pytest.raises(UserError, match=cause):
        load(text)


names = st.sampled_from([*Protocol.model_fields, *Timing.model_fields, *Block.model_fields, "x"])
values = st.recursive(
    st.integers() | st.floats() | st.booleans() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(names, inner, max_size=2),
    max_leaves=4,
)


@given(st.dictionaries(names, values, max_size=2))
def test_any_content_gives_a_sound_protocol_or_a_refusal(content):
    try:
        protocol = make_protocol(content, source="mine.toml")
    except UserError:
        return
    assert 1 <= protocol.block_count <= 1000
    assert 0 < protocol.timing.flicker <= 30
