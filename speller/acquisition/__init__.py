"""LSL in and out: finding amplifiers, draining them, and publishing markers."""
