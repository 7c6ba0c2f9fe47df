"""How the Python interface passes problems on: as warnings, where the command line prints them."""

import warnings
from collections.abc import Iterable

from lookups.problems import Problem


def warn(problems: Iterable[Problem]) -> None:
    for problem in problems:
        if problem.level == "warning":
            warnings.warn(problem.text, stacklevel=3)
