"""Checks before a run that its texts can be typed and drawn."""

from speller.settings.protocol import Protocol
from speller.settings.run import RunSettings
from stimuli.errors import StimulusError
from stimuli.fonts import can_draw


def check_texts(settings: RunSettings) -> None:
    """Refuse texts that cannot be typed. Blocks are numbered as the protocol lists them."""
    protocol, problems = settings.protocol, []
    remedies: dict[str, None] = {}  # each once, in order
    for number, block in enumerate(protocol.blocks, 1):
        layout = settings.layout_of(block)
        if layout is None or not block.text:
            continue
        where = f"the text of block {number}" if len(protocol.blocks) > 1 else "the text"
        cued = protocol.for_block(block).cued
        if missing := layout.untypable(block.text, pages=not cued):
            signs = ", ".join(map(repr, missing))
            problems.append(f"Layout {layout.name} has no key for {signs} in {where}.")
            labels = " ".join(key.label for key in layout.keys if key.text)
            remedies[f"On {layout.name}, use only these: {labels}"] = None
        elif not (layout.spell(block.text) if cued else layout.as_typed(block.text)):
            problems.append(f"There are only spaces in {where}. Give some keys, or leave it out.")
    if problems:
        raise StimulusError("\n".join([*problems, *remedies]))


def drawing_notices(protocol: Protocol) -> list[str]:
    """A notice, if the subject would see boxes or unjoined letters in the protocol's texts."""
    texts = {"title": protocol.title, "instructions": protocol.instructions, **protocol.wording}
    for number, block in enumerate(protocol.blocks, 1):
        texts[f"instructions of block {number}"] = block.instructions
    names = ", ".join(
        name for name, text in texts.items() if not text.isascii() and not can_draw(text)
    )
    advice = "Install a font for their script, or give those instructions on paper."
    return [f"These texts cannot be drawn properly here: {names}. {advice}"] if names else []
