from urllib.request import urlopen

import numpy as np
from PIL import Image

from spam_explorer.plots.png import to_url


def test_pillow_reads_the_same_pixels_back():
    pixels = np.random.default_rng(0).integers(0, 256, (7, 13, 3), dtype=np.uint8)
    url = to_url(Image.fromarray(pixels))
    Image.open(urlopen(url)).verify()
    assert np.array_equal(Image.open(urlopen(url)), pixels)
