import numpy as np
import pytest

import routing

HEAD = "NAME : t\nTYPE : CVRP\nDIMENSION : 4\nCAPACITY : 10\n"
PLACES = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0\n4 0 30\n"
TAIL = "DEMAND_SECTION\n1 0\n2 5\n3 5\n4 10\nDEPOT_SECTION\n1\n-1\nEOF\n"
SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE TIME

 0  0  0  0 0 500 0
 2 20  0  5 7 200 6
 1 10  0  5 0 200 5
 3  0 30.55 10 0 200 5
"""


@pytest.fixture
def read(tmp_path):
    def instance(text):
        (tmp_path / "x.vrp").write_text(text)
        return routing.read_instance(tmp_path / "x.vrp")

    return instance


def test_rows_are_taken_by_their_node_number(read):
    problem = read(
        HEAD + "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n4 0 30\n2 10 0\n1 0 0\n3 20 0\n"
        "DEMAND_SECTION\n1 0\n4 10\n2 5\n3 4\nTIME_WINDOW_SECTION\n3 3 30\n1 0 99\n4 4 40\n2 2 20\n"
        "SERVICE_TIME_SECTION\n4 7\n3 6\n2 5\n1 0\nVEHICLES : 2\nVEHICLES_FIXED_COST_SECTION\n2 8\n1 9\n"
    )
    assert problem.km[0].tolist() == [0, 10, 20, 30]
    assert [stop[2:5] for stop in problem.stops] == [(0, 0, 99), (5, 2, 20), (4, 3, 30), (10, 4, 40)]
    assert problem.service_h[0].tolist() == [0, 5, 6, 7]


def test_a_half_is_rounded_up(read):
    problem = read(HEAD + PLACES.replace("2 10 0", "2 2.5 0").replace("3 20 0", "3 0.5 0") + TAIL)
    assert problem.km[0].tolist() == [0, 3, 1, 30]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4\n5 2 4 0 6 3\n5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3\n5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_each_layout_of_a_matrix(read, layout, weights):
    matrix = f"EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{weights}\n"
    assert read(HEAD + matrix + TAIL).km.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    with pytest.raises(routing.InputError, match=f"numbers, where a {layout} of 4 nodes"):
        read(HEAD + matrix + "7\n" + TAIL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DEMAND_SECTION", "PRIZE_SECTION\n1 0\nDEMAND_SECTION", "PRIZE_SECTION is not modelled"),
        ("CVRP", "PDPTW", "TYPE PDPTW is not modelled"),
        ("EUC_2D", "GEO", "GEO is not modelled"),
        ("1\n-1", "1\n3\n-1", "the depots must be the first nodes"),
    ],
)
def test_a_sound_file_that_we_cannot_plan_is_not_called_cut_short(read, old, new, message):
    with pytest.raises(routing.InputError, match=message) as caught:
        read((HEAD + PLACES + TAIL).replace(old, new))
    assert "cut short" not in str(caught.value)


@pytest.mark.parametrize(
    ("row", "message"),
    [("2 5\n", "more than one row numbered 2"), ("", "no row numbered 3"), ("7 5\n", "but has 7")],
)
def test_wrong_node_numbers_are_named(read, row, message):
    with pytest.raises(routing.InputError, match=f"DEMAND_SECTION .*{message}"):
        read(HEAD + PLACES + TAIL.replace("3 5\n", row))


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_solomons_layout(read, ending):
    problem = read(SOLOMON.replace("\n", ending))
    assert problem.km[0].tolist() == [0, 10, 20, 30.5]
    assert problem.stops[2][2:5] == (5, 7, 200)
    assert problem.service_h.tolist() == [[0, 5, 6, 5]]
    assert problem.fleet[0][1:3] == (3, 10)
    plan = routing.check(problem, [routing.Route("type1", ("1", "2")), routing.Route("type1", ("3",))])
    assert plan.complete
    assert np.isclose(plan.total_eur, 40 + 61)
    assert len(plan.notes) == 1  # no word of drivers' hours


def test_a_cut_row_in_solomons_layout_is_named(read):
    with pytest.raises(routing.InputError, match="should have 7 numbers"):
        read(SOLOMON[:-6])


SITES = (
    HEAD.replace("CVRP", "SDVRPTW")
    + "VEHICLES : 3\nVEHICLES_MAX_DURATION : 80\nVEHICLES_ALLOWED_CLIENTS_SECTION\n3 2 3\n1 2 4\n2 4 2\n"
    + PLACES
    + TAIL
)


def test_site_dependent_vehicles_are_merged_into_types(read):
    problem = read(SITES)
    assert [vehicle[:4] for vehicle in problem.fleet] == [("type1", 2, 10, 80), ("type2", 1, 10, 80)]
    assert [stop.vehicles for stop in problem.stops] == [(), (), ("type2",), ("type1",)]
    assert problem.flexible_start


@pytest.mark.parametrize(
    ("row", "message"),
    [("3 2", "no vehicle serve node 3"), ("3 3 9", "9, which is not a node"), ("", "numbered 3")],
)
def test_a_wrong_list_of_allowed_nodes_is_named(read, row, message):
    with pytest.raises(routing.InputError, match=message):
        read(SITES.replace("3 2 3\n", f"{row}\n"))


DEPOTS = "DEMAND_SECTION\n1 0\n2 0\n3 5\n4 10\nDEPOT_SECTION\n1\n2\n"
OWN_DEPOTS = "VEHICLES_DEPOT_SECTION\n1 2\n2 1\n"


def test_vehicles_have_their_own_depots_and_reloads(tmp_path):
    reloads = "VEHICLES_RELOAD_DEPOT_SECTION\n1 2\n2\n"
    (tmp_path / "x.vrp").write_text(f"{HEAD}VEHICLES : 2\n{PLACES}{DEPOTS}{OWN_DEPOTS}{reloads}")
    problem = routing.read_instance(tmp_path / "x.vrp")
    assert [stop.id for stop in problem.stops] == ["0", "2", "3", "1"]
    assert problem.km[0].tolist() == [0, 20, 30, 10]
    assert [(vehicle.depot, vehicle.max_trips) for vehicle in problem.fleet] == [("1", 2), ("0", 1)]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ("", "a free choice among 2 depots"),
        ("VEHICLES_DEPOT_SECTION\n1 3\n2 1\n", "3, which is not a depot"),
        (f"{OWN_DEPOTS}VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 1\n", "away from a vehicle's own depot"),
    ],
)
def test_depots_that_we_cannot_plan_are_refused(tmp_path, sections, message):
    (tmp_path / "x.vrp").write_text(f"{HEAD}VEHICLES : 2\n{PLACES}{DEPOTS}{sections}")
    with pytest.raises(routing.InputError, match=message):
        routing.read_instance(tmp_path / "x.vrp")
