"""What the methods say of the rules that only the search knows, and two days worked by hand."""

import pytest

import routing
from coefficient_tables import InputError

from .. import folders

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DELIVERIES = "id,kind,load_t,service_h\ndepot,depot,0,\na,delivery,5,0.5\nb,delivery,5,0.5\nc,delivery,0,0\n"
RULES = {
    "second trips": {"fleet": "id,count,capacity_t,max_trips,reload_h\nvan,1,6,2,0.5\n"},
    "open routes": {"fleet": "id,count,capacity_t,returns\nvan,2,6,no\n"},
    "working time": {"fleet": "id,count,capacity_t,break_after_work_h,break_h\nvan,2,6,6,0.75\n"},
    "several depots": {"stops": DELIVERIES.replace("c,delivery", "c,depot")},
}


@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("rule", RULES)
def test_a_proof_refuses_the_rule_by_name(tmp_path, method, rule):
    with pytest.raises(InputError, match=f"{method} does not support {rule}"):
        routing.plan(folders.problem(tmp_path, **RULES[rule]), method)


def test_auto_makes_a_second_trip_and_claims_no_proof(tmp_path):
    plan = routing.plan(folders.problem(tmp_path, stops=DELIVERIES, **RULES["second trips"]), iterations=300)
    assert (plan.status, plan.method, plan.lower_bound_eur) == ("feasible", "search", None)
    # At 50 km/h: 100 km to a and back, and 205 km by b and c; 5 t ride 50 and 100 km; 1.5 h of standing.
    assert plan.total_eur == pytest.approx(100 + 305 * 0.2 + 750 * 0.01 + (305 / 50 + 1.5) * 10)


def test_an_open_route_pays_for_no_way_home(tmp_path):
    fleet = "id,count,capacity_t,returns\nvan,1,10,no\n"
    plan = routing.plan(folders.problem(tmp_path, stops=DELIVERIES, fleet=fleet), iterations=300)
    assert plan.routes == (routing.Route("van", ("a", "b", "c"), (50, 50, 50)),)
    assert plan.total_eur == pytest.approx(100 + 125 * 0.2 + 750 * 0.01 + (125 / 50 + 1) * 10)
