"""The settings of the link game. This module is light enough for `--help` to import."""

import math
from dataclasses import dataclass
from typing import Literal

from data_pipeline.errors import InputError

Method = Literal["lp", "msa"]


@dataclass(frozen=True, kw_only=True)
class GameOptions:
    """How to solve the link game. Only `prove` looks at the clock.

    Attributes
    ----------
    method
        "lp" for column generation, "msa" for the method of successive averages.
    tabu
        Whether tabu search improves the plans that savings builds.
    failures
        How many links the adversary fails at once.
    prove, prove_seconds
        Whether to seek a true lower bound by integer programming, and for how long.
    seed
        One seed gives one answer.
    tenure
        For how many moves a broken link stays tabu.
    max_iterations
        The most rounds of either method. None picks a number to suit the size.
    target_gap
        "lp" stops at this estimated gap, a share of the worst-case cost. None picks one to
        suit the size.
    patience
        "msa" stops after this many iterations without a better worst-case cost.
    recent_failures
        In "msa", the failures of this many latest iterations count twice in the dispatcher's
        prices. The published method has 0, and is far slower.
    """

    method: Method = "lp"
    tabu: bool = True
    failures: int = 1
    prove: bool = False
    prove_seconds: float = 60.0
    seed: int = 0
    tenure: int = 10
    max_iterations: int | None = None
    target_gap: float | None = None
    patience: int = 4000
    recent_failures: int = 10

    def __post_init__(self) -> None:
        if self.method not in ("lp", "msa"):
            raise InputError(f"The method must be 'lp' or 'msa', not {self.method!r}.")
        for name in ("failures", "seed", "tenure", "max_iterations", "patience", "recent_failures"):
            value, least = getattr(self, name), 0 if name in ("seed", "recent_failures") else 1
            if value is not None and not (hasattr(value, "__index__") and value >= least):
                raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
        if not 0 < self.prove_seconds < math.inf:
            raise InputError(
                f"prove_seconds must be positive and finite, not {self.prove_seconds}."
            )
        if self.target_gap is not None and not 0 <= self.target_gap < 1:
            raise InputError(
                f"target_gap must be at least 0 and below 1 (0.01 is 1%), not {self.target_gap}."
            )
