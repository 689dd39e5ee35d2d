"""The feedback after a trial of the image stream: its hits, false alarms and misses."""

from collections.abc import Callable, Sequence

from decoders.setup import BACKGROUND
from speller.pipeline.messages import TimedScore
from stimuli.scenes import Gallery


def feedback(
    ranked: Sequence[tuple[int, TimedScore]], labels: Sequence[str], say: Callable[..., str]
) -> Gallery:
    """`ranked` has each image's index in `labels`, and its result. `say` words the texts.

    A caption names what the image is, so an empty street is never captioned as a car.
    """
    flagged, missed, false_alarms = [], [], []
    for image, result in ranked:
        truth = labels[image]
        # Rounding up to 100 % would claim a certainty that no decoder has.
        blanks = {"target": truth, "label": result.label, "score": f"{min(result.score, 0.99):.0%}"}
        if result.label == BACKGROUND:
            if truth != BACKGROUND:
                missed.append((image, say("caption_miss", **blanks)))
        elif truth == BACKGROUND:
            false_alarms.append(image)
            flagged.append((image, say("caption_false_alarm", **blanks)))
        else:
            confused = result.label != truth and result.label in labels
            flagged.append(
                (image, say("caption_confused" if confused else "caption_hit", **blanks))
            )
    hits = len(flagged) - len(false_alarms)
    return Gallery(
        title=say("found", hits=hits, targets=hits + len(missed)),
        flagged=tuple(flagged),
        false_alarms=frozenset(false_alarms),
        missed=tuple(missed),
        footer=say("found_footer", count=len(false_alarms), images=len(ranked)),
    )
