"""The points of many lines as text."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely


def point_texts(lines: Any, text_of: Callable[[float, float], str]) -> list[Any]:
    """Return an array of texts for each line, given the text of one (lon, lat).

    Legs share most of their roads, so each distinct point is formatted once.
    """
    number, places = pd.factorize(shapely.get_coordinates(lines).view(complex).ravel())
    texts = np.array([text_of(each.real, each.imag) for each in places.tolist()], dtype=object)
    return np.split(texts[number], np.cumsum(shapely.get_num_coordinates(lines))[:-1])
