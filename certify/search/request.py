"""From the arguments of `solve`, `study` or `table` to a job. Faults are found before any work."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any

from certify.errors import InputError
from certify.inputs.reading import Problem
from certify.inputs.schemes import check_scheme, read_scheme
from certify.search.formats import LowestFormat, fits_models
from certify.search.taylor.encoding import Json
from certify.search.taylor.schemes.substeps import METHODS
from certify.search.taylor.studies.taylor_study import Study
from certify.sources import RunSource, Tolerance
from certify.verifier.arrays.conclusion import MAX_LISTED
from certify.verifier.arrays.setting import FLOOR
from certify.verifier.arrays.values import constant
from certify.verifier.language.graph import minus
from certify.verifier.refusal import Refusal

if TYPE_CHECKING:
    from certify.inputs.table_runs import Runs
    from certify.search.arrays.array_study import ArrayStudy

MAX_CLAIMS = 30_000
_TOLERANCES = Decimal("1e-100"), Decimal("1e-2")
_ROUNDING = Fraction(
    1, 10**7
)  # of a compared time in single precision, relative to the times of the problem


def _tolerance(value: Tolerance) -> str:
    try:
        if isinstance(value, Fraction):
            number = Decimal(value.numerator) / value.denominator
        else:
            number = Decimal(str(value))
        if _TOLERANCES[0] <= number <= _TOLERANCES[1]:
            return f"{number.normalize():f}"
    except InvalidOperation:
        pass
    raise InputError(f"the tolerance must be a number from 1e-100 to 1e-2, not {value!r}")


@contextmanager
def _as_input() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(refusal.message) from None


def _stated(problem: Problem) -> Json:
    return {"problem": problem.text} | ({"files": problem.files} if problem.files else {})


def _floor(problem: Problem, ranks: list[int]) -> Json:
    floor = sorted({*ranks, problem.rank or 0} - {0})
    return {"floor": floor} if floor and len(problem.shape) == 2 and not problem.uses_h else {}


def table_job(problem: Problem, runs: "Runs", digits: int | None) -> "ArrayStudy":
    from certify.search.arrays.array_study import ArrayStudy

    if problem.uses_h:
        raise InputError("a table needs one equation, but the problem uses the step size h")
    finite = {name: {n: x for n, x in found.items() if x} for name, found in runs.items()}
    if not any(finite.values()):
        raise InputError(
            "every run has entries that are NaN or infinite, so there is no error to prove"
        )
    lost = {name: [n for n in found if n not in finite[name]] for name, found in runs.items()}
    parameters = _stated(problem) | {
        "runs": [{"name": name, "steps": [*found]} for name, found in finite.items()],
        "not_finite": [{"name": name, "steps": steps} for name, steps in lost.items() if steps],
    }
    cores = [[x[1] for x in found.values() if len(x) == 3] for found in finite.values()]
    parameters |= _floor(problem, [max(min(s.shape) for s in x) for x in cores if x])
    values = tuple(x for found in finite.values() for x in found.values())
    job = ArrayStudy(problem, "table", parameters, digits or 10, digits is not None, values)
    with _as_input():
        job.setting.case(None)
    return job


@dataclass(frozen=True)
class Request:
    kind: str
    problem: Problem
    methods: list[Any]  # names and paths
    steps: tuple[int, ...]
    digits: int | None
    tolerance: Tolerance | None
    compare: RunSource | None
    arrays: bool

    @cached_property
    def _schemes(self) -> dict[str, str]:
        schemes: dict[str, str] = {}
        for method in self.methods:
            name, text = read_scheme(method)
            if schemes.setdefault(name, text) != text:
                raise InputError(f"two different schemes have the name {name}; rename one file")
            check_scheme(text, self.problem, method)
        return schemes

    def _count_claims(self) -> None:
        equation = self.problem.parsed.first_look
        size = prod(equation.shape)
        entries = size * (1 + equation.is_complex) * (self.kind == "solve" and size <= MAX_LISTED)
        runs = len(self._schemes) * len(self.steps)
        if (1 + len(equation.t_eval)) * (1 + runs) * (2 + entries) > MAX_CLAIMS:
            raise InputError(f"that would pass the limit of {MAX_CLAIMS} claims; shorten t_eval")

    @property
    def _digits(self) -> int:
        return self.digits or (15 if self.tolerance is None and self.compare is None else 7)

    def _on_arrays(self) -> "ArrayStudy":
        # Imported here because it loads NumPy and SciPy, which format 1 does not need.
        from certify.inputs.own_runs import Values, read_own_run
        from certify.search.arrays.array_study import ArrayStudy

        self._count_claims()
        parameters = _stated(self.problem) | {"methods": [*self._schemes]}
        parameters |= {"schemes": self._schemes, "steps": [*self.steps]}
        values: Values = ()
        if self.tolerance is not None and self._schemes:
            parameters["tolerance"] = _tolerance(self.tolerance)
        if self.compare is not None:
            parameters["compare"], values = read_own_run(self.compare, self.problem.shape)
        if self.kind == "study" and FLOOR not in self._schemes:
            parameters |= _floor(self.problem, [])
        asked = self._digits, self.digits is not None
        job = ArrayStudy(self.problem, self.kind, parameters, *asked, values, self.arrays)
        with _as_input():
            cases = [job.setting.case(n) for n in self.steps or (None,)]
            start, end = cases[0].equation.t_start, cases[0].equation.t_end
            past, *ends = (constant(t, 64) for t in (minus(cases[0].last, end), start, end))
        if past.lower() > _ROUNDING * max(t.upper() for t in ends):
            raise InputError("compare: a time lies past t_end")
        return job

    def job(self) -> "LowestFormat | ArrayStudy":
        problem, schemes = self.problem, self._schemes
        if self.steps and not schemes and not problem.uses_h:
            raise InputError("--steps needs --method, since this problem does not use h")
        if self.tolerance is not None:
            _tolerance(self.tolerance)
        if (self.arrays or self.compare is not None) and problem.uses_h and len(self.steps) > 1:
            raise InputError("--save and --compare need one equation; with h, give one --steps")
        newer = (
            not fits_models(problem, self.steps, bool(schemes))
            or not schemes.keys() <= METHODS.keys()
            or (self.tolerance is not None and bool(schemes))
            or self.compare is not None
            or (self.arrays and self.kind == "study")  # format 1 claims no entries there
        )
        if newer:
            return self._on_arrays()
        study = Study(problem, tuple(schemes), self.steps, self._digits, self.kind)
        return LowestFormat(study, self._on_arrays, self.arrays)
