"""The paper's family F = M + R, section 3, in the scaled time theta = t / h."""

from .matrices import Context, Matrix, Real, squared_norm


class Family:
    def __init__(self, ctx: Context, j: int, eta: int) -> None:
        self.ctx, self.j, self.eta = ctx, j, eta
        self.h: Real = ctx.ldexp(1, -j * j)

    def m(self, x: Matrix, factor: Real) -> Matrix:
        """M(X) = q(X) (Omega X - X Omega) with Omega = E31 - E13, times `factor`."""
        ctx = self.ctx
        (x11, x12, x13), (x21, _, x23), (x31, x32, x33) = x
        q = factor * (1 + self.eta * ctx.tanh(x31)) / ctx.sqrt(1 + squared_norm(ctx, x))
        diagonal, corner = q * (x13 + x31), q * (x11 - x33)
        return [
            [-diagonal, -q * x32, corner],
            [-q * x23, ctx.zero, q * x21],
            [corner, q * x12, diagonal],
        ]

    def w(self, theta: Real) -> Matrix:
        """W at the phase of time theta, up to the end of the switch-off. R is d(h^3 W) / dt."""
        ctx = self.ctx
        phase = ctx.mpf(theta)
        if phase > 4 * self.j:
            x = phase / 4 - self.j
            phase = 4 * self.j + 4 * (x + 15 * x**4 - 39 * x**5 + 34 * x**6 - 10 * x**7)
        nu = [ctx.zero, ctx.cospi(phase / 4), ctx.sinpi(phase / 4)]
        return [[a * b for b in nu] for a in nu]
