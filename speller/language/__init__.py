"""The typed text and the help that language gives: priors, completion, speech."""
