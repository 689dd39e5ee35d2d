"""Arrays in, decisions out."""
