"""Kinds "solve" and "study" of format 3 with the steps of format 1, on Taylor models."""

from fractions import Fraction

from ..arithmetic.bounds import frobenius
from ..arithmetic.model import Model
from ..arithmetic.polynomial import Poly, ceil_shift, derivative, norm
from ..certificate.decoding import Json, record
from ..chains.claim import Confirm, Facts, Position
from ..chains.inclusion import State, Witnesses
from ..chains.substeps import SCHEMES
from ..language.problem import Problem
from ..refusal import expect, require
from .course import Course, FarModels, SegmentInstance, course_of, shares
from .taylor_study import Study


def _value(p: Poly, s: Model) -> Model:
    """p at all points of the ball s that lie in [-1, 1], by Horner's rule at one of them."""
    one, total = 1 << s.bits, 0
    point = max(-one, min(sum(s.centre), one))
    for c in reversed(p):
        total = (total * point >> s.bits) + c
    return Model(s.bits, [total], len(p) + ceil_shift(norm(derivative(p)) * s.radius, s.bits))


def sampled(
    course: Course, segment: int, start: Fraction, end: Fraction, tube: State
) -> dict[int, State]:
    """For each time of t_eval that may lie in this piece: the solution then, if it does."""
    found, bits = {}, tube[0].bits
    lower, upper = Model.of(start, bits).lower(), Model.of(end, bits).upper()
    for k, u in enumerate(shares(course, bits)):
        if course.samples[k][0] == segment and lower <= u.upper() and u.lower() <= upper:
            s = (u - (start + end) / 2) * (2 / (end - start))
            spreads = (x.radius + sum(_value(p, s).bound() for p in x.slopes) for x in tube)
            found[k] = [_value(x.centre, s).widened(r) for x, r in zip(tube, spreads, strict=True)]
    return found


class OnModels(Study):
    """The tracks are those of format 1, and the quantities those of format 2."""

    def __init__(self, kind: str, parameters: Json) -> None:
        self.kind = kind
        keys = "problem methods steps models", "files truncations"
        fields = record(parameters, "parameters", *keys)
        expect(fields["models"] is True, "models must be true, or absent")
        expect(kind != "table", "a table has no steps on Taylor models")
        self._read(Problem(fields["problem"], fields.get("files"), 3), fields)
        for n in self.steps if self.methods else ():
            self.course(n).expect_plain()

    def course(self, steps: int | None) -> Course:
        return course_of(self.problem.at(steps))

    def _instance(self, steps: int | None, bits: int) -> SegmentInstance:
        return SegmentInstance(self.course(steps), 0, bits)

    def describe(self) -> dict[str, Json]:
        return super().describe() | {"format": 3, "models": True}

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        method, steps = self.runs[at.track]
        if method:
            y = super().advance(at, y, witnesses, facts)
            facts.minima["sigma_min"] = facts.minima[f"sigma_min.{SCHEMES[method][-1].name}"]
            return y
        course = self.course(steps)
        index, start = divmod(at.start * len(course.segments), 1)
        end = at.end * len(course.segments) - index
        require(end <= 1, "the field switches inside it")
        y = witnesses.flow(
            "flow", SegmentInstance(course, index, witnesses.bits).field, y, start, end
        )
        for piece in witnesses.paths["flow"]:
            for k, entries in sampled(course, index, piece.start, piece.end, piece.tube).items():
                for i, x in enumerate(entries):  # one of the pieces holds the time
                    facts.at_least(f"at.{k}.{i}", x)
                    facts.at_most(f"at.{k}.{i}", x)
        return y

    def _confirm_exact(self, n: int | None, facts: Facts, bits: int, confirm: Confirm) -> None:
        equation, values = self.problem.at(n), {"": facts.values["end"]}
        times = FarModels(bits + 1024)
        for k, time in enumerate(equation.t_eval):
            confirm(f"at.{k}.t", times.model(times.of(time)[0]))
            names = [f"at.{k}.{i}" for i in range(equation.x.size)]
            ends = ((facts.minima[x].at_bits(bits), facts.maxima[x].at_bits(bits)) for x in names)
            values[f"at.{k}."] = [Model.between(a.lower(), b.upper(), bits) for a, b in ends]
        several = self.problem.uses_h and len(self.steps) > 1
        for at, entries in values.items():
            confirm(f"{at}exact.{f'{n}.' * several}norm", frobenius(entries))
            self._confirm_entries(f"{at}exact", n, entries, confirm)

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        for track, (method, n) in self.runs.items():
            if not method:
                self._confirm_exact(n, facts[track], bits, confirm)
                continue
            prefix = self._prefix(method, n)
            confirm(f"{prefix}rank", Model.of(self.chart.rank, bits))
            confirm(f"{prefix}initial_distance", self._distance(n, bits))
            self._confirm_entries("approx", n, facts[track].values["Y"], confirm)
        return super().conclude(facts, bits, confirm)
