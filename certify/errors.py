"""The three ways in which a job can fail, each with its status and exit code."""

from collections.abc import Mapping
from enum import Enum
from types import MappingProxyType
from typing import Self


class CertifyError(Exception):
    """Base of every failure that certify reports. Nothing is claimed when one is raised.

    `status` and `exit_code` are what the command line gives for the same failure.

    >>> import certify
    >>> try:
    ...     certify.prove(2)
    ... except certify.CertifyError as error:
    ...     print(error.status, error.exit_code, error)
    error 2 j must be at least 3
    """

    status = "error"
    exit_code = 2
    cause: Enum | None = None  # for the search, and no part of the API

    def because(self, cause: Enum | None) -> Self:
        self.cause = cause
        return self


class InputError(CertifyError):
    """Wrong usage, unreadable input, or input past a stated limit."""


class Rejected(CertifyError):
    """A certificate does not prove what it says."""

    status = "rejected"
    exit_code = 1


class Undecided(CertifyError):
    """The enclosures were too wide, or the solution could not be continued.

    Nothing is refuted either. `finished` maps the tracks that did finish to their numbers of
    steps, and `unverified` has the search's figures from them, as pairs of decimal strings. The
    verifier has confirmed neither.
    """

    status = "undecided"
    exit_code = 3
    finished: Mapping[str, int] = MappingProxyType({})
    unverified: Mapping[str, tuple[str, str]] = MappingProxyType({})
