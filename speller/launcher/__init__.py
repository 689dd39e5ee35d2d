"""The launcher and the operator's live view."""
