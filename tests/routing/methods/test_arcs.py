"""The shared rules, as Python calls them, with values worked by hand."""

from math import inf

import numpy as np
import pytest

from routing.methods import arcs
from routing.methods.network import network_of
from routing.problem import Stop

from ..brute_force import Tiny, Truck

CASE = Tiny(
    stops=(Stop("depot", "depot"), Stop("a", "delivery", 3, 2, 4), Stop("b", "pickup", 1)),
    trucks=(Truck(1, 5, 8, 0, 0, 0, {40: (0.2, 0.01), 80: (0.3, 0.02)}, (0, 0.5, 0)),),
    km=((0, 120, 60), (inf, 0, 20), (60, 20, 0)),
    limit=((inf, inf, 30), (inf, inf, 60), (inf, inf, inf)),
    toll=((0, 6, 0), (0, 0, 0), (0, 0, 0)),
    pickup_only=False,
)


@pytest.fixture(scope="module")
def network():
    return network_of(CASE.problem())[0]


def test_an_arcs_hours_and_cost(network):
    arc = arcs.arc_between(network, 0, 1)
    assert arcs.driving_hours(arc, network.pace) == pytest.approx([3, 1.5])
    assert arcs.driving_cost(arc, arcs.rate_per_km(arcs.at_level(network, 0, arc, 1), 3)) == pytest.approx(
        120 * 0.36 + 6
    )
    assert arcs.least_hours(network, 0, [0, 1, 0, 1], [1, 2, 2, 0]) == pytest.approx([1.5, 0.5, inf, inf])


def test_the_clock_forwards_and_backwards(network):
    stop = network.stops[1]
    arrivals = np.array([1.5, 4, 4.1])
    assert arcs.waiting_hours(stop, arrivals) == pytest.approx([0.5, 0, 0])
    assert arcs.departure(stop, 0.5, arrivals) == pytest.approx([2.5, 4.5, 4.6])
    assert arcs.in_time(stop, arrivals).tolist() == [True, True, False]
    assert arcs.latest_arrival(stop, 0.5, 1, np.array([5, 8])) == pytest.approx([3.5, 4])


@pytest.mark.parametrize("pickup_only", [False, True])
def test_who_may_follow_whom(network, pickup_only):
    stops = np.arange(3)
    allowed = arcs.may_follow(network._replace(pickup_only=pickup_only), stops[:, None], stops)
    assert allowed.tolist() == [[False, True, pickup_only], [False, False, True], [True, False, False]]


def test_deliveries_and_pickups_each_have_the_whole_capacity(network):
    vehicle = network.fleet[0]
    assert arcs.fits(vehicle, np.array([5, 5.001])).tolist() == [True, False]
    assert arcs.excess(vehicle["capacity"], 5, 5) == 0
    assert arcs.excess(vehicle["capacity"], 7, 6) == pytest.approx(3)
    assert arcs.heaviest_load(network.stops) == 3
