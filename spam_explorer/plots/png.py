"""Pixels as a PNG. Pillow tries a filter on every row, which on flat colours only costs time."""

import struct
import zlib
from base64 import b64encode

import numpy as np
from PIL import Image


def to_url(image: Image.Image) -> str:
    """Encode an RGB image as a data URL."""
    rows = np.asarray(image).reshape(image.height, -1)
    unfiltered = np.pad(rows, ((0, 0), (1, 0)))  # each row starts with the number of its filter
    chunks = [
        b"IHDR" + struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0),  # 8 bits for each of R, G, B
        b"IDAT" + zlib.compress(unfiltered.tobytes(), 1),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return "data:image/png;base64," + b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()
