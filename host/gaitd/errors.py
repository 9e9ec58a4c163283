"""Errors that are shown to the user as they are."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class GaitdError(Exception):
    """Something the user can put right. The message names the cause and the cure, and gets no traceback."""


def or_error(work: Callable[[T], R]) -> Callable[[T], R | GaitdError]:
    """For a batch in which one bad item must not hide the others."""

    def tried(item: T) -> R | GaitdError:
        try:
            return work(item)
        except GaitdError as error:
            return error

    return tried
