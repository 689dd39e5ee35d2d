"""The keys that accept the seizure warning, and any other page that waits."""

ACCEPT_KEYS = ("space", "return")
