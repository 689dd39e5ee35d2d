"""A live run: wires amplifier, decoder thread, task, window and recorder together."""
