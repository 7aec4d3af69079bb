"""The peer of the benchmarks: the same numbers from heyoka, a Taylor integrator without rigour.

    pip install --only-binary :all: heyoka
    python heyoka_peer.py run J     the E12 difference, from the paper's plain factor equations
    python heyoka_peer.py lorenz    the problem of examples/lorenz.toml

Each prints one JSON object of decimal strings. Every integrator is compiled once, in this process,
and reused with run-time parameters.
"""

import argparse
import json

import heyoka as hy
import numpy as np


def integrator(equations, bits, parameters=0):
    zero = hy.real(0, bits)
    return hy.taylor_adaptive(
        equations,
        np.full(len(equations), zero),
        pars=np.full(parameters, zero),
        fp_type=hy.real,
        prec=bits,
        compact_mode=True,
        opt_level=0,  # The time goes into calls of MPFR, so optimizing costs more than it saves.
    )


def propagate(ta, state, begin, end):
    ta.state[:] = state
    ta.time = hy.real(begin, ta.prec)
    outcome = ta.propagate_until(hy.real(end, ta.prec))[0]
    if outcome != hy.taylor_outcome.time_limit:
        raise SystemExit(f"heyoka stopped early: {outcome}")
    return ta.state.copy()


def unknowns(rows, columns):
    return np.array([[hy.expression(f"z{i}{k}") for k in range(columns)] for i in range(rows)])


def basis_parameters(first):
    return np.array([hy.par[first + i] for i in range(6)]).reshape(3, 2)


def field(x, z, j, bits):
    """h F(t, X) in the time t / h, with eta as parameter 0.

    X is z between orthonormal bases, so its norm is taken from z, which has fewer entries.
    """
    h = hy.real(2, bits) ** hy.real(-j * j, bits)
    pi = 4 * np.arctan(hy.real(1, bits))
    squares = hy.sum([entry**2 for entry in z.flat])
    q = h * (1 + hy.par[0] * hy.tanh(x[2, 0])) * (1 + squares) ** -0.5
    angle, amplitude = pi / 2 * hy.time, h * h * h * pi / 4
    sin, cos = amplitude * hy.sin(angle), amplitude * hy.cos(angle)
    diagonal, corner = q * (x[0, 2] + x[2, 0]), q * (x[0, 0] - x[2, 2])
    return np.array(
        [
            [-diagonal, -(q * x[2, 1]), corner],
            [-(q * x[1, 2]), -sin, q * x[1, 0] + cos],
            [corner, q * x[0, 1] + cos, diagonal + sin],
        ]
    )


def compile_flow(z, slope, bits, bases):
    ta = integrator(list(zip(z.flat, slope.flat, strict=True)), bits, 1 + 6 * bases)

    def flow(state, begin, end, eta, *fixed):
        ta.pars[:] = [hy.real(eta, bits), *(entry for basis in fixed for entry in basis.flat)]
        return propagate(ta, state.ravel(), begin, end).reshape(z.shape)

    return flow


def qr(a):
    """The thin QR factorization of two columns, by Gram-Schmidt."""
    r11 = np.sqrt(a[:, 0] @ a[:, 0])
    q1 = a[:, 0] / r11
    r12 = q1 @ a[:, 1]
    rest = a[:, 1] - r12 * q1
    r22 = np.sqrt(rest @ rest)
    return np.stack([q1, rest / r22], axis=1), np.array([[r11, r12], [0 * r11, r22]])


def run(j):
    bits = 4 * j * j + 150
    tall, core, square = unknowns(3, 2), unknowns(2, 2), unknowns(3, 3)
    a, b = basis_parameters(1), basis_parameters(7)
    k_flow = compile_flow(tall, field(tall @ a.T, tall, j, bits) @ a, bits, 1)
    s_flow = compile_flow(core, -(a.T @ field(a @ core @ b.T, core, j, bits) @ b), bits, 2)
    l_flow = compile_flow(tall, field(a @ tall.T, tall, j, bits).T @ a, bits, 1)
    full_flow = compile_flow(square, field(square, square, j, bits), bits, 0)

    zero, one = hy.real(0, bits), hy.real(1, bits)
    h = hy.real(2, bits) ** hy.real(-j * j, bits)
    e12 = {}
    for eta in (1, -1):
        u = v = np.array([[one, zero], [zero, one], [zero, zero]])
        s = np.array([[one, zero], [zero, h * h * h]])
        exact = full_flow(u @ s @ v.T, 0, 4 * j, eta)
        for n in range(4 * j):
            u, s = qr(k_flow(u @ s, n, n + 0.5, eta, v))
            s = s_flow(s, n, n + 0.5, eta, u, v)
            v, s = qr(l_flow(v @ s.T, n, n + 1, eta, u))
            s = s_flow(s.T, n + 0.5, n + 1, eta, u, v)
            u, s = qr(k_flow(u @ s, n + 0.5, n + 1, eta, v))
        e12[eta] = (u @ s @ v.T - exact)[0, 1]
    return {"e12.difference": (e12[1] - e12[-1]) / (j * h * h)}


def lorenz():
    bits = 256
    x, y, z = hy.make_vars("x", "y", "z")
    beta = hy.real(8, bits) / 3
    ta = integrator([(x, 10 * (y - x)), (y, x * (28 - z) - y), (z, x * y - beta * z)], bits)
    end = propagate(ta, [hy.real(value, bits) for value in (15, 15, 36)], 0, 10)
    return {f"exact.{i}": value for i, value in enumerate(end)}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("run").add_argument("j", type=int)
    commands.add_parser("lorenz")
    arguments = parser.parse_args()
    hy.llvm_state.set_diskcache_enabled(False)  # Compilation is part of every measured run.
    values = run(arguments.j) if arguments.command == "run" else lorenz()
    print(json.dumps({name: str(value) for name, value in values.items()}))


if __name__ == "__main__":
    main()
