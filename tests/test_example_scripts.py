"""The scripts in `examples`, as they are shipped."""

import runpy
import sys

import numpy as np

from tests.expected import EXAMPLES
from tests.search.arrays.plain_numpy import Plain, example, near


def run(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_orders_of_our_integrator_converge_and_then_meet_the_floor(monkeypatch, capsys):
    found = run("own_integrator.py", monkeypatch)["result"].quantities
    assert capsys.readouterr().out.startswith("table: proved")
    for name, order in (("euler.256-512", 1), ("trapezoid.16-32", 2), ("trapezoid.256-512", 0.1)):
        assert all(abs(end - order) < 0.05 for end in found[f"{name}.order"]), name
    floor, last = found["best.4.error"], found["trapezoid.512.error"]
    assert floor.upper < last.lower <= last.upper < 1.1 * floor.lower


def test_the_splitting_schemes_have_their_orders_on_a_small_grid(monkeypatch, capsys):
    names = run("large_splitting.py", monkeypatch, "4")
    found = names["result"].quantities
    assert capsys.readouterr().out.startswith("table: proved")
    for name, order in (("lie", 1), ("strang", 2)):
        assert all(abs(end - order) < 0.05 for end in found[f"{name}.64-128.order"]), name
    # The script says that it solves the problem of this file.
    exact = Plain(example("large/riccati_10k", ("n = 100", "n = 4"))).exact()
    u, s, v = names["runs"]["strang"][128]
    assert near(found["strang.128.error"], np.linalg.norm(u * s @ v.T - exact))
