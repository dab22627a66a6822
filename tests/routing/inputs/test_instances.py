import re

import pytest

import routing
from benchmarks.classic import best_known, read


@pytest.mark.parametrize(
    "folder", ["cvrp", "vrptw", "vrpb", "vrpbtw", "vrpb-gj", "hfvrp", "sdvrptw", "mdvrptw"]
)
def test_the_best_known_routes_get_their_published_cost(shared, folder):
    solutions = sorted((shared / "data" / "routing" / folder).glob("*.sol"))
    assert solutions
    for solution in solutions[:4]:
        path = next(p for p in solution.parent.glob(f"{solution.stem}.*") if p != solution)
        problem = read(path)
        vehicles = [vehicle.id for vehicle in problem.fleet for _ in range(vehicle.number)]
        routes = [
            routing.Route(vehicles[int(n) - 1], tuple(stops.split()))
            for n, stops in re.findall(r"#(\d+) *:(.*)", solution.read_text())
        ]
        plan = routing.check(problem, routes)
        assert plan.complete, path
        published = best_known(path)
        if folder in ("sdvrptw", "mdvrptw"):  # the file states a thousand times the cost
            published = float(solution.read_text().split()[-1]) / 1000
        assert plan.total_eur - plan.costs_eur.get("reward", 0) == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize("name", ["UK10_01", "UK10_03", "UK15_01"])
def test_prplib_comes_within_a_thousandth_of_the_continuous_optimum(shared, run, name):
    path = shared / "data" / "routing" / "prplib" / f"{name}.txt"
    plan = routing.plan(routing.read_instance(path), "search", iterations=5_000, threads=1)
    assert -0.006 < plan.total_eur - best_known(path) < 0.001 * best_known(path)
    assert "in pounds" in run("routing", "plan", path, "--method", "search", "--iterations", 10).out


def test_an_unsupported_section_or_a_cut_file_is_refused(shared, tmp_path):
    text = (shared / "data" / "routing" / "vrptw" / "C101.vrp").read_text()
    for changed, message in (
        (text[:900], "cut short"),
        (text.replace("CAPACITY", "DISTANCE : 9\nCAPACITY"), "DISTANCE is not"),
    ):
        (tmp_path / "x.vrp").write_text(changed)
        with pytest.raises(routing.InputError, match=message):
            routing.read_instance(tmp_path / "x.vrp")
