"""No label of a printed map covers another."""

from itertools import combinations

import numpy as np
import shapely

from maps.labelling import NUMBER_RADIUS_PX, LabelPlacer


def test_numbers_of_lines_in_one_place_do_not_overlap():
    lines = shapely.linestrings(np.random.default_rng(0).uniform(190, 210, (15, 2, 2)))
    placer = LabelPlacer((400, 400), shapely.multilinestrings(lines))
    places = [placer.number(line).at for line in lines]
    gaps = [np.hypot(*np.subtract(*pair)) for pair in combinations(places, 2)]
    assert min(gaps) > 2 * NUMBER_RADIUS_PX


def test_a_name_is_upright_and_is_left_out_where_there_is_no_room():
    line = shapely.LineString([(70, 20), (10, 20)])
    placer = LabelPlacer((80, 40), line)
    first, second, third = (placer.name("High Street", line) for _ in range(3))
    assert (first.angle_deg, first.at[1] + second.at[1], third) == (0, 40, None)
