"""The three ways in which a job can fail, each with its status and exit code."""

from collections.abc import Mapping
from enum import Enum
from types import MappingProxyType
from typing import Self


class CertifyError(Exception):
    """Base of every failure that certify reports. Nothing is claimed when one is raised."""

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
    """The enclosures were too wide, or the solution could not be continued."""

    status = "undecided"
    exit_code = 3
    # The tracks that did finish, with their numbers of steps, and the search's figures from them
    # as decimal bounds. The verifier has confirmed neither.
    finished: Mapping[str, int] = MappingProxyType({})
    unverified: Mapping[str, tuple[str, str]] = MappingProxyType({})
