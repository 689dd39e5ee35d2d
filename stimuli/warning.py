"""The warning that comes before any flicker."""

from stimuli.scenes import Message

ACCEPT_KEYS = ("space", "return")

SEIZURE_WARNING = Message(
    title="Warning: flashing light",
    body=(
        "This program shows flickering keys and rapidly changing images. They can cause a "
        "seizure in people with photosensitive epilepsy, even in those who have never had one."
        "\n\n"
        "Do not go on if you, or anyone who can see this screen, has had a seizure or has "
        "epilepsy in the family."
        "\n\n"
        "If you feel dizzy or sick, twitch, or notice a change in your vision, look away and "
        "press Esc. It stops the flicker at any time."
    ),
    footer="Space: go on      Esc: quit",
    alarm=True,
)
