"""Holds the images of one trial on the graphics card."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from PIL import Image

from stimuli.images import ImageSet

if TYPE_CHECKING:
    from stimuli.canvas import Canvas

_UPLOADS_A_FRAME = 4  # about 2 ms
_READ_AHEAD = 8  # decoded images that may wait for their upload


class Textures:
    """A thread decodes the images, and the frame loop uploads a few on each frame.

    Preparing a trial frees the one before, so memory does not grow with the image set.
    """

    def __init__(self, canvas: "Canvas", images: ImageSet) -> None:
        self._canvas = canvas
        self._images = images
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="images")
        self._reader.submit(int)  # start the thread now, or it inherits the frame loop's priority
        self._trial: Sequence[int] = ()
        self._unread = deque[int]()
        self._reading = deque[tuple[int, Future[Image.Image]]]()
        self._textures: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._textures)

    @property
    def loading(self) -> bool:
        return bool(self._unread or self._reading)

    def prepare(self, trial: Sequence[int]) -> None:
        """Go on loading these images. Call it on each frame until `loading` is false.

        An empty trial frees nothing: the cross after a stream must leave the gallery its images.
        """
        if trial and trial != self._trial:
            self._trial = trial
            for image in self._textures.keys() - set(trial):
                self._canvas.discard(self._textures.pop(image))
            self._unread = deque(i for i in dict.fromkeys(trial) if i not in self._textures)
            self._reading.clear()
        for _ in range(_UPLOADS_A_FRAME):
            if self._reading and self._reading[0][1].done():
                image, pixels = self._reading.popleft()
                if image not in self._textures:
                    self._textures[image] = self._canvas.upload(pixels.result())
        while self._unread and len(self._reading) < _READ_AHEAD:
            image = self._unread.popleft()
            self._reading.append((image, self._reader.submit(self._images.load, image)))

    def __getitem__(self, image: int) -> int:
        """An image's texture. One that was not prepared is loaded now, at the cost of a frame."""
        if image not in self._textures:
            self._textures[image] = self._canvas.upload(self._images.load(image))
        return self._textures[image]

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)
