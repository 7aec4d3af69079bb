"""The scripts in `examples`, as they are shipped."""

import runpy
import sys

from tests.expected import EXAMPLES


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
