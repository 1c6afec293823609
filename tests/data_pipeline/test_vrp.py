import pytest

from data_pipeline.errors import InputError
from data_pipeline.vrp import read_vrp

TEXT = """NAME : GEOFF
COMMENT : one: two
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 2.5 0
3 0 6
DEMAND_SECTION
1 0
2 4
3 7
DEPOT_SECTION
1
-1
EOF
"""
COORDINATES = "NODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 0 6\n"


@pytest.fixture
def read(tmp_path):
    def edited(*edits, **options):
        text = TEXT
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "town.vrp").write_text(text)
        return read_vrp(tmp_path / "town.vrp", **options)

    return edited


def test_halves_round_up_as_the_format_defines(read):
    assert read().cost.tolist() == [[0, 3, 6], [3, 0, 7], [6, 7, 0]]
    assert read(rounded=False).cost[1].tolist() == [2.5, 0, 6.5]


def test_lines_are_matched_by_node_number_and_the_depot_goes_first(read):
    instance = read("1 0\n2 4\n3 7", "3 0\n1 7\n2 4", "1\n-1", "3\n-1")
    assert instance.ids == ("3", "1", "2")
    assert instance.demands.tolist() == [0, 7, 4]
    assert instance.cost[0].tolist() == [0, 6, 7]


@pytest.mark.parametrize(
    ("layout", "weights", "cost"),
    [
        ("FULL_MATRIX", "99 1 2\n3 99 4\n5 6 99", [[0, 1, 2], [3, 0, 4], [5, 6, 0]]),
        ("LOWER_ROW", "1 2\n3", [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
    ],
)
def test_explicit_distances(read, layout, weights, cost):
    instance = read(
        "EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}",
        COORDINATES, f"EDGE_WEIGHT_SECTION\n{weights}\n",
    )  # fmt: skip
    assert instance.cost.tolist() == cost


def test_limits_are_read(read):
    instance = read("CAPACITY", "VEHICLES : 2\nDISTANCE : 50\nSERVICE_TIME : 5\nCAPACITY")
    assert (instance.vehicles, instance.longest_route) == (2, 50)
    assert instance.service_times.tolist() == [0, 5, 5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CVRP", "VRPTW", "TYPE VRPTW"),
        ("DEPOT_S", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 0 9\nDEPOT_S", "TIME_WINDOW is not"),
        ("1\n-1", "1\n2\n-1", "exactly one"),
        ("DEPOT_S", "PRIZE_SECTION\n1 0\nBACKHAUL_SECTION\n1 0\nDEPOT_S", "backhauls.*prizes"),
        ("CVRP", "MDVRP\nVEHICLES_MAX_DURATION : 5", "TYPE MDVRP.*VEHICLES_MAX_DURATION"),
        ("CAPACITY : 10", "CAPACITY : 10\nCAPACITY : 20", "CAPACITY is given 2 times"),
        ("1\n-1", "1\n-1\nEOF\nPRIZE_SECTION\n1 0", "PRIZE_SECTION comes after EOF"),
        (TEXT, "DEPOT : 1\n" + TEXT.partition("DEPOT_S")[0], "DEPOT is not supported"),
        ("1\n-1", "4\n-1", "exactly one"),
        ("EUC_2D", "GEO", "GEO is not supported"),
        ("EUC_2D", "EXPLICIT", "EDGE_WEIGHT_SECTION"),
        ("CAPACITY : 10\n", "", "CAPACITY is missing"),
        ("CAPACITY : 10", "CAPACITY : ten", "CAPACITY must be one number"),
        ("DIMENSION : 3", "DIMENSION : 4", "each of the 4 nodes"),
        ("3 7", "3 lots", "DEMAND_SECTION"),
        ("3 7", "2 7", "nodes 1 to 3 once"),
        ("3 0 6", "3 0", "NODE_COORD_SECTION"),
        (TEXT, "id,demand\n1,2\n", "not a VRPLIB file"),
        (TEXT, "", "DIMENSION is missing"),
    ],
)
def test_what_could_be_misread_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=f"town.vrp.*{message}"):
        read(old, new)
