"""Order lists as they come: depots in the settings, places, merging, splitting, and weights from bulk."""

import json
import shutil
import tomllib
import warnings
from collections import defaultdict

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import routing
from coefficient_tables import InputError
from routing.output.wording import sheet_rows

from .. import folders

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATES = pd.DataFrame(
    [(name, 50, "energy", "km", 1.0, "EUR") for name in ("van", "truck")],
    columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"],
)
FLEET = [{"id": "van", "count": None, "capacity_t": 2}, {"id": "truck", "count": None, "capacity_t": 9}]
PLACES = pd.DataFrame([[0, 12, 15], [12, 0, 5], [15, 5, 0]], list("DXY"), list("DXY"))
AMOUNTS = ("load_t", "pallets", "volume_m3")


def made(orders, distances=PLACES, fleet=FLEET, **chosen):
    return routing.make_problem(
        orders, fleet, RATES, distances=distances, settings={"depots": {"D": {}}, **chosen}
    )


def codes(problem):
    return {note.code for note in problem.notes}


def refusal(*arguments, **chosen):
    with pytest.raises(InputError) as raised:
        made(*arguments, **chosen)
    return str(raised.value)


@pytest.fixture
def sample(shared, tmp_path, run):
    """Plans a sample folder, with lines put before and after its own settings."""

    def planned(name, before="", after=""):
        folder = shutil.copytree(shared / "inputs/orders" / name, tmp_path / name, dirs_exist_ok=True)
        text = (folder / "settings.toml").read_text()
        (folder / "settings.toml").write_text(f"{before}\n{text}\n{after}\n")
        return run("routing", "plan", folder, "--threads", 1, "--time-limit", 5, "--json", "-")

    return planned


class TestSamples:
    def test_order_lines_add_up(self, sample):
        assert "merge_orders = true" in sample("order-lines").err
        plan = json.loads(sample("order-lines", "merge_orders = true").out)
        assert (plan["routes"][0]["stops"], plan["orders"]) == (["A"], {"A": ["A"]})
        assert (
            routing.read_problem("order-lines", RATES.assign(vehicle=plan["routes"][0]["vehicle"])[:1])
            .stops[1]
            .load_t
            == 3
        )

    def test_orders_take_their_address_in_the_matrix(self, sample):
        assert 'place_id = "address"' in sample("orders-by-address").err
        drafted = tomllib.loads(routing.inspect("orders-by-address").settings)
        assert drafted["columns"]["stops"]["place_id"] == "address"
        plan = json.loads(sample("orders-by-address", after='[columns.stops]\nplace_id = "address"').out)
        assert plan["distance_km"] == 12 + 5 + 15

    def test_an_address_is_served_once(self, sample):
        assert 'set merge_orders = true, and give place_id = "name"' in sample("same-address").err
        result = sample("same-address", "merge_orders = true", '[columns.stops]\nplace_id = "name"')
        plan = json.loads(result.out)
        assert plan["orders"] == {"o1": ["o1", "o2", "o3"]}
        assert plan["routes"][0]["arrivals_h"][-1] == pytest.approx(64.5 / 90 + 0.25, abs=0.005)

    def test_the_depot_stands_in_the_settings(self, sample):
        assert "[depots.HUB]" in sample("depot-not-in-order-list").err
        depot = '[depots.HUB]\nlat = 50.85\nlon = 4.35\nearliest_h = "6:00"\nlatest_h = "18:00"'
        plan = json.loads(sample("depot-not-in-order-list", after=depot).out)
        assert (plan["status"], plan["routes"][0]["departure_h"]) == ("optimal", 6)
        assert plan["routes"][0]["arrivals"][0].startswith("6:")

    def test_squares_in_metres_and_seconds(self, sample):
        assert "[units]" in sample("metres-and-seconds").err
        plan = json.loads(sample("metres-and-seconds", after='[units]\ndistances = "m"\ndurations = "s"').out)
        assert plan["distance_km"] == pytest.approx(32)
        assert plan["routes"][0]["arrivals_h"][-1] == pytest.approx((900 + 480 + 1100) / 3600)


class TestPlaces:
    def test_a_row_of_its_own_comes_before_its_place(self):
        km = pd.DataFrame([[0, 12, 7], [12, 0, 5], [7, 5, 0]], ["D", "X", "o2"], ["D", "X", "o2"])
        problem = made({"id": ["o1", "o2", "o3"], "place_id": ["X"] * 3, "load_t": [1] * 3}, km)
        assert problem.km.tolist() == [[0, 12, 7, 12], [12, 0, 5, 0], [7, 5, 0, 5], [12, 0, 5, 0]]
        assert "id_and_place" in codes(problem)

    def test_numbered_orders_are_not_taken_for_numbered_places(self):
        km = PLACES.set_axis(["D", "1", "2"]).set_axis(["D", "1", "2"], axis=1)
        problem = made({"id": [1, 2, 3], "place_id": [2, 1, 1], "load_t": [1] * 3}, km)
        assert problem.km[0].tolist() == [0, 15, 12, 12]

    def test_a_long_list_and_service_times_are_by_place_too(self):
        roads = {"from": ["D", "D", "X"], "to": ["X", "Y", "Y"], "distance_km": [12, 15, 5]}
        problem = routing.make_problem(
            {"id": ["o1", "o2", "o3"], "place_id": list("XXY"), "load_t": [1] * 3},
            FLEET,
            RATES,
            distances=roads,
            service_times={"id": ["X", "o2"], "truck": [0.5, 0.25]},
            settings={"depots": {"D": {}}},
        )
        assert problem.km[1].tolist() == [12, 0, 0, 5]
        assert problem.service_h.tolist() == [[0, 0, 0, 0], [0, 0.5, 0.25, 0]]


class TestIdsOfBothOrdersAndPlaces:
    """Orders 1, 2 and 3 are at the places 2, 1 and 1, and order 4 is at place 7."""

    def made(self, count=4, **tables):
        orders = {"id": [1, 2, 3, 4][:count], "place_id": [2, 1, 1, 7][:count], "load_t": [1] * count}
        labels = ["D", "1", "2", "7"]
        km = pd.DataFrame([[10 * (a != b) for a in labels] for b in labels], labels, labels)
        return routing.make_problem(
            orders, FLEET, RATES, distances=km, settings={"depots": {"D": {}}}, **tables
        )

    @pytest.mark.parametrize(
        ("count", "hours", "expected", "reading"),
        [
            (3, {1: 0.25, 2: 1}, [1, 0.25, 0.25], "place"),  # every place is listed, and not every order
            (4, {1: 0.25, 7: 1}, [0, 0.25, 0.25, 1], None),  # 7 can only be a place
            (4, {1: 0.25, 4: 1}, [0.25, 0, 0, 1], None),  # 4 can only be an order
            (3, {1: 0.25, 2: 1, 3: 2}, [0.25, 1, 2], None),
            (4, {1: 0.25}, [0.25, 0, 0, 0], "order"),  # nothing tells, so the own id comes first
            (2, {1: 0.25, 2: 1}, [0.25, 1], "order"),
            (4, {1: 0.25, 4: 2, 7: 1}, [0, 0.25, 0.25, 2], "place"),
        ],
    )
    def test_service_times_are_read_one_way_and_a_guess_is_told(self, count, hours, expected, reading):
        problem = self.made(count, service_times={"id": list(hours), "truck": list(hours.values())})
        assert problem.service_h[1, 1:].tolist() == expected
        told = [note for note in problem.notes if note.code == "order_or_place"]
        assert [f"name the {reading};" in note for note in told] == ([True] if reading else [])

    @pytest.mark.parametrize(
        ("ends", "expected", "is_guess"),
        [([1, 4], [5, 0, 0, 5], False), ([1, 7], [0, 5, 5, 5], False), ([1], [5, 0, 0, 0], True)],
    )
    def test_a_list_of_tolls_is_read_in_the_same_way(self, ends, expected, is_guess):
        problem = self.made(tolls={"from": ["D"] * len(ends), "to": ends, "toll_eur": [5] * len(ends)})
        assert problem.toll_eur[0, 1:].tolist() == expected
        assert ("order_or_place" in codes(problem)) == is_guess


ORDERS = {
    "id": ["o1", "o2", "o3", "o4", "o5"],
    "place_id": list("XXXXY"),
    "load_t": [1, 2, 3, 4, 5],
    "kind": ["", "", "pickup", "", ""],
    "latest_h": [12, 12, 12, 9, 12],
    "service_min": [15, 30, 0, 0, 0],
}


class TestMerging:
    def test_only_rows_that_agree_are_merged(self):
        problem = made(ORDERS, merge_orders=True)
        assert [(stop.id, stop.load_t) for stop in problem.stops[1:]] == [
            ("o1", 3),
            ("o3", 3),
            ("o4", 4),
            ("o5", 5),
        ]
        assert problem.service_h[0, 1] == 0.5

    def test_lines_of_one_id_with_two_windows_get_ids_of_their_own(self):
        orders = {"id": ["X", "X", "X/1"], "place_id": list("XXY"), "load_t": [1] * 3, "latest_h": [9, 12, 9]}
        problem = made(orders, merge_orders=True)
        assert [(stop.id, stop.orders) for stop in problem.stops[1:]] == [
            ("X/2", ("X",)),
            ("X/3", ("X",)),
            ("X/1", ()),
        ]

    def test_rows_far_apart_are_doubted(self):
        orders = {"id": ["X", "X"], "load_t": [1, 1], "lat": [50, 50.1], "lon": [4, 4]}
        assert "11.1 km away" in " ".join(made(orders, merge_orders=True).notes)  # 0.1 degree of latitude

    def test_a_route_list_may_name_the_orders(self):
        problem = made(ORDERS, merge_orders=True)
        plan = routing.check(problem, [{"vehicle": "truck", "stop": name} for name in ("o2", "o1", "o5")])
        assert (plan.routes[0].stops, plan.broken_rules) == (("o1", "o5"), ())
        assert "orders o1, o2" in plan.to_html()

    def test_unserved_orders_are_named(self):
        plan = routing.check(made(ORDERS, merge_orders=True), [routing.Route("truck", ("o5",), (50, 50))])
        assert "the orders o1, o2, o3, o4." in " ".join(plan.notes)


class TestSplitting:
    def test_full_loads_of_the_largest_truck_that_may_serve(self):
        orders = {"id": ["X", "Y"], "load_t": [20, 5], "vehicles": ["", "van"]}
        loads = {stop.id: stop.load_t for stop in made(orders, split_orders=True).stops[1:]}
        assert loads == {"X/1": 9, "X/2": 9, "X/3": 2, "Y/1": 2, "Y/2": 2, "Y/3": 1}

    def test_pallets_may_bind_first(self):
        fleet = [{"id": "truck", "count": None, "capacity_t": 9, "capacity_pallets": 10}]
        problem = made({"id": ["X"], "load_t": [5], "pallets": [25]}, fleet=fleet, split_orders=True)
        assert [(stop.pallets, stop.load_t) for stop in problem.stops[1:]] == [(10, 2), (10, 2), (5, 1)]
        assert problem.fleet[0].number == 3

    def test_kilograms_are_not_cut_into_thousands_of_loads(self):
        assert "same unit" in refusal({"id": ["X"], "load_t": [90_000]}, split_orders=True)

    def test_the_reason_for_a_stop_that_is_too_large_leads_here(self):
        assert (
            "split_orders = true"
            in routing.plan(made({"id": ["X"], "load_t": [20]}), iterations=5).reasons[-1]
        )


class TestWeights:
    def test_a_weight_comes_before_pallets_and_pallets_before_volume(self):
        orders = {"id": list("abc"), "place_id": ["X"] * 3, "load_t": [1, None, None]}
        orders |= {"pallets": [4, 4, None], "volume_m3": [10, 10, 10]}
        problem = made(orders, tonnes_per_pallet=0.5, tonnes_per_m3=0.3)
        assert [stop.load_t for stop in problem.stops] == [0, 1, 2, 3]
        assert "estimated_weight" in codes(problem)

    def test_there_is_no_default_rate(self):
        assert "set tonnes_per_pallet" in refusal({"id": ["X"], "pallets": [4]})
        assert "row 2, column load_t" in refusal(
            {"id": ["X", "Y"], "pallets": [4, None]}, tonnes_per_pallet=0.5
        )


@pytest.mark.parametrize(
    ("depots", "words"),
    [
        ({"D": {"lat": 95}}, "[depots.D]"),
        ({"D": {"latitud": 50}}, "use one of: lat, lon"),
        ({"lat": 50}, "such as [depots.HUB]"),
        ({"X": {}}, "keep the row or the section"),
        ({"D": {"lat": 50, "lon": 4, "merge_orders": True}}, "move it above"),
    ],
)
def test_a_bad_depot_is_named(depots, words):
    assert words in refusal({"id": ["X"], "load_t": [1]}, depots=depots)


def test_one_day_is_kept(tmp_path):
    stops = "id,day,load_t\na,2025-03-03,1\nb,2025-03-03,2\na,2025-03-04,4\n"
    keep = '[keep.stops]\nday = ["2025-03-04"]\n[depots.depot]'
    assert [stop.load_t for stop in folders.problem(tmp_path, stops=stops, settings=keep).stops] == [0, 4]


def test_inspect_offers_each_setting_that_helps(tmp_path):
    (tmp_path / "orders.csv").write_text(
        "Order ID,Pallets,Latitude,Longitude\nA,4,50,4\nA,2,50,4\nB,40,51,4\n"
    )
    text = routing.inspect(tmp_path / "orders.csv").settings
    for line in ("# merge_orders = true", "# split_orders = true", "# tonnes_per_pallet", "# [depots.HUB]"):
        assert line in text


order = st.fixed_dictionaries(
    {
        "id": st.sampled_from(["o1", "o2", "o3", "o4", "o5"]),
        "place_id": st.sampled_from(["X", "Y"]),
        "latest_h": st.sampled_from([10, 20]),
        "vehicles": st.sampled_from(["", "truck"]),
        **{name: st.integers(0, 2500).map(lambda n: n / 100) for name in AMOUNTS},
    }
)


@settings(max_examples=40)
@given(st.lists(order, min_size=1, max_size=6))
def test_merging_and_splitting_lose_nothing(orders):
    fleet = [{**vehicle, "capacity_pallets": 12, "capacity_m3": 20} for vehicle in FLEET]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = made(orders, fleet=fleet, merge_orders=True, split_orders=True)
        plan = routing.check(problem, [routing.Route("truck", (s.id,), (50, 50)) for s in problem.stops[1:]])
    assert plan.complete

    ordered = defaultdict(list)
    for row in orders:
        ordered[row["place_id"], row["latest_h"], bool(row["vehicles"])].append(row)
    on_sheets = defaultdict(list)
    for itinerary in plan.itineraries:
        leg, line = itinerary.legs[0], sheet_rows(problem, itinerary)[0]
        named = line.orders.replace(",", "").split() or [line.place.split(":")[0]]
        on_sheets[leg.stop.name, leg.stop.latest_h, bool(leg.stop.vehicles)].append((leg, set(named)))
    assert on_sheets.keys() == ordered.keys()
    for key, rows in ordered.items():
        for name in AMOUNTS:
            assert sum(getattr(leg, name) for leg, _ in on_sheets[key]) == pytest.approx(
                sum(row[name] for row in rows)
            )
        assert all(
            named - {"part", "of", "order", "orders"} == {row["id"] for row in rows}
            for _, named in on_sheets[key]
        )


def with_tables(orders, **tables):
    """Return the problem with further tables, and the warnings of reading it by their codes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = routing.make_problem(
            orders, FLEET, RATES, distances=PLACES, settings={"depots": {"D": {}}}, **tables
        )
    return problem, {each.message.code: str(each.message) for each in caught}


TODAY = [{"id": "1", "place_id": "X", "load_t": 1}, {"id": "2", "place_id": "Y", "load_t": 1}]


def test_tables_by_place_may_have_places_with_no_order_today():
    tolls = pd.DataFrame({"from": ["D", "X", "D"], "to": ["X", "D", "Z"], "eur": [5, 4, 9]})
    problem, warned = with_tables(TODAY, tolls=tolls)
    assert "'Z'" in warned["unread_ids"]
    assert routing.check(problem, [routing.Route("van", ("1",))]).total_eur == 12 + 12 + 5 + 4

    problem, warned = with_tables(TODAY, service_times=pd.DataFrame({"id": ["Y", "Z"], "van": [0.5, 2]}))
    assert "'Z'" in warned["unread_ids"]
    assert problem.service_h[0].tolist() == [0, 0, 0.5]


def test_an_order_id_that_may_be_a_place_with_no_order_is_named():
    _, warned = with_tables(TODAY, service_times=pd.DataFrame({"id": ["2", "3"], "van": [0.5, 2]}))
    assert "'2' is taken to name the order" in warned["order_or_place"]


def test_a_service_that_looks_like_minutes_is_named():
    _, warned = with_tables([order | {"service_h": 15} for order in TODAY])
    assert "name the column service_min" in warned["like_minutes"]
    _, warned = with_tables(TODAY, service_times=pd.DataFrame({"id": ["X"], "van": [30]}))
    assert "write 0:30" in warned["like_minutes"]
    _, warned = with_tables(TODAY, service_times=pd.DataFrame({"id": ["X"], "van": ["0:30"]}))
    assert not warned


@pytest.mark.parametrize("plan", [[{"vehicle": "truck", "stop": "a"}], [routing.Route("truck", ("a",))]])
def test_a_plan_that_names_a_split_order_is_told_its_parts(plan):
    problem = made([{"id": "a", "place_id": "X", "load_t": 20}], split_orders=True)  # 9 + 9 + 2 t
    with pytest.raises(InputError, match="served as the stops a/1, a/2, a/3, so list each"):
        routing.check(problem, plan)


def test_inspect_offers_a_depot_where_the_kinds_have_none(tmp_path):
    (tmp_path / "stops.csv").write_text("id,kind,load_t\na,delivery,1\nb,pickup,2\n")
    assert "# [depots.HUB]" in routing.inspect(tmp_path).settings
    (tmp_path / "stops.csv").write_text("id,kind,load_t\na,Depot,0\nb,pickup,2\n")
    assert "HUB" not in routing.inspect(tmp_path).settings


def test_a_refusal_does_not_advise_ignoring_what_the_plan_needs(tmp_path):
    text = refusal([{"id": "a", "name": "X", "load_t": 1}])
    assert 'write place_id = "name"' in text
    assert "[ignore]" not in text

    roads = "from,to,km\ndepot,a,50\ndepot,b,100\ndepot,c,80\na,b,50\na,c,70\nb,c,25\n"
    with pytest.raises(InputError, match="duration_h is missing") as raised:
        folders.problem(tmp_path, distances=roads, settings='[files]\ndurations = "distances.csv"')
    assert "[ignore]" not in str(raised.value)


def test_the_map_names_the_parts_of_a_split_order_once():
    order = {"id": "a", "place_id": "X", "name": "Yard", "load_t": 11, "lat": 50.1, "lon": 4}
    problem = made([order], split_orders=True, depots={"D": {"lat": 50, "lon": 4}})
    plan = routing.check(problem, [routing.Route("truck", ("a/1",)), routing.Route("van", ("a/2",))])
    assert plan.to_html().count('y="-13">Yard<') == 1


def test_an_unknown_kind_leads_to_the_section_that_translates_it():
    orders = {"id": ["X"], "kind": ["Lieferung"], "load_t": [1]}
    assert "[values.stops.kind]" in refusal(orders)
    assert made(orders, values={"stops": {"kind": {"Lieferung": "delivery"}}}).stops[1].kind == "delivery"


def test_settings_in_a_table_are_advised_as_rows(tmp_path):
    path = tmp_path / "settings.csv"

    def warnings_with(rows):
        path.write_text(f"setting,value\ndepot,D\n{rows}")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            orders = {"id": list("DXY"), "load_t": [0, 1, 1], "Driver": ["", "Ann", "Bo"]}
            routing.make_problem(orders, FLEET, RATES, distances=PLACES, settings=path)
        return " ".join(str(each.message) for each in caught)

    assert "give each line a row" in warnings_with("")
    assert '[ignore]\nstops = ["Driver"]' in warnings_with("")
    assert "Not read" not in warnings_with('ignore.stops,"[""Driver""]"')
