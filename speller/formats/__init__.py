"""Other programs' files in, BIDS out."""
