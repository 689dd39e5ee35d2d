"""What happens on the screen, as state machines advanced once a frame."""
