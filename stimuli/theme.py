"""The colours of the screen, as red, green and blue from 0 to 255."""

Colour = tuple[int, int, int]

BLACK: Colour = (0, 0, 0)
WHITE: Colour = (255, 255, 255)
BACKDROP: Colour = (9, 11, 16)
PANEL: Colour = (25, 30, 41)
TEXT: Colour = (236, 240, 246)
SOFT: Colour = (178, 187, 202)
MUTED: Colour = (112, 123, 142)
ACCENT: Colour = (88, 170, 255)
CUE: Colour = (255, 190, 50)
RIGHT: Colour = (62, 214, 164)
WRONG: Colour = (255, 104, 104)
BANNER: Colour = (52, 40, 12)
# About the mean light of a flickering key, so the eye need not adapt when the flicker starts.
KEY: Colour = (176, 183, 195)
INK: Colour = (12, 15, 22)
