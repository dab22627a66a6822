"""The exact method's bounds, on a problem that is worked by hand.

Two stops lie 10 km from the depot and 2 km from each other, and a km costs 1 EUR. A route to one
costs 20 EUR, and a route to both 10 + 2 + 10 = 22 EUR.
"""

from math import inf

import numpy as np
import pytest

import routing
from routing.methods import exact
from routing.methods.exact.pricing import RouteFinder
from routing.methods.network import NumberedRoute, costs, network_of
from routing.methods.partition import Duals, Pool, most_routes, simple_bound
from routing.methods.runtime.budget import Budget, Outcome
from routing.problem import Stop
from routing.solving import SolveOptions, solve

from ..brute_force import Tiny, Truck


@pytest.fixture(scope="module")
def problem():
    case = Tiny(
        stops=(Stop("depot", "depot"), Stop("a", "delivery", 1), Stop("b", "delivery", 1)),
        trucks=(Truck(2, 10, inf, 0, 0, 0, {50: (1, 0)}, (0, 0, 0)),),
        km=((0, 10, 10), (10, 0, 2), (10, 2, 0)),
        limit=np.full((3, 3), inf),
        toll=np.zeros((3, 3)),
        pickup_only=False,
    )
    return case.problem()


@pytest.fixture(scope="module")
def network(problem):
    return network_of(problem)[0]


def test_the_simple_bound_enters_each_stop_by_its_shortest_arc(network):
    assert simple_bound(network) == pytest.approx(2 + 2 + 10)


@pytest.mark.parametrize(("cost", "routes"), [(23.9, 1), (24, 2), (inf, 2)])
def test_a_cheap_plan_has_few_routes(network, cost, routes):
    """Entering the stops costs at least 4 EUR, and each return 10."""
    assert most_routes(network, cost) == routes


def test_the_bound_allows_for_routes_with_a_negative_reduced_cost(network, monkeypatch):
    """Over the two lone routes the relaxation is worth 40 EUR. That is no bound: the pair saves 18."""
    routes = RouteFinder.routes

    def with_blind_beams(finder, ceiling, beam=0, best=None):
        """Or a beam would find the pair before any bound is taken."""
        return [] if beam else routes(finder, ceiling, beam, best)

    monkeypatch.setattr(RouteFinder, "routes", with_blind_beams)
    alone = [NumberedRoute(0, (1,)), NumberedRoute(0, (2,))]
    pool = Pool()
    for route in alone:
        pool.add(route, 20.0)
    outcome = exact.prove(network, Budget(60), Outcome(alone, 0, 40.0), pool)
    assert outcome.cost == pytest.approx(22)
    assert outcome.bound == pytest.approx(22)


@pytest.mark.parametrize(("ceiling", "found"), [(-1977.999, [22]), (-1978.001, [])])
def test_the_slack_for_rounding_neither_loses_a_route_nor_adds_one(network, ceiling, found):
    """At 1,000 EUR a stop the pair's reduced cost is 22 - 2,000 = -1,978, and the slack is 0.02."""
    duals = Duals(
        stops=np.array([0.0, 1000, 1000]), vehicle_types=np.zeros(1), value=2000.0, used=np.zeros(2)
    )
    routes = RouteFinder(network, 0, duals, exact.FINE, Budget(60)).routes(ceiling)
    assert [cost for _, cost in routes] == pytest.approx(found)


@pytest.mark.parametrize(
    ("stops", "claimed", "status", "bound"),
    [
        ((1, 2), 22.0, "optimal", 22),
        ((1, 2), 21.0, "feasible", 21),
        ((1, 2), 23.0, "feasible", None),
        ((1,), 20.0, "unknown", 20),
    ],
)
def test_a_method_s_claim_stands_only_if_the_evaluator_agrees(
    problem, monkeypatch, stops, claimed, status, bound
):
    claim = Outcome([NumberedRoute(0, stops)], 0, claimed, claimed)
    monkeypatch.setattr("routing.solving._run", lambda *_: (claim, "exact"))
    plan = routing.plan(problem, "exact")
    assert (plan.status, plan.lower_bound_eur) == (status, bound)
    assert solve(problem, SolveOptions("exact"), costs(problem)).status == status
