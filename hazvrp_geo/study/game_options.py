"""The settings of the link game. This module is light enough for `--help` to import."""

from dataclasses import dataclass
from typing import Literal

from hazvrp_geo.study.arguments import as_count, as_number, as_positive, as_switch, refusal

Method = Literal["lp", "msa"]

_LEAST_COUNTS = {"failures": 1, "seed": 0, "tenure": 1, "patience": 1, "recent_failures": 0}


@dataclass(frozen=True, kw_only=True)
class GameOptions:
    """How to solve the link game. Only `prove` looks at the clock.

    Parameters
    ----------
    method : {"lp", "msa"}
        "lp" for column generation, "msa" for the method of successive averages.
    tabu : bool
        Whether tabu search improves the plans that savings builds.
    failures : int
        How many links the adversary fails at once.
    prove : bool
        Whether to seek a true lower bound by integer programming.
    prove_seconds : float
        The time allowed for that.
    seed : int
        One seed gives one answer.
    tenure : int
        For how many moves a broken link stays tabu.
    max_iterations : int, optional
        The most rounds of either method. None picks a number to suit the size.
    target_gap : float, optional
        "lp" stops at this estimated gap, a share of the worst-case cost. None picks one to
        suit the size.
    patience : int
        "msa" stops after this many iterations without a better worst-case cost.
    recent_failures : int
        In "msa", the failures of this many latest iterations count twice in the dispatcher's
        prices. The published method has 0, and is far slower.

    Raises
    ------
    InputError
        If an option has the wrong type or is out of range.

    Examples
    --------
    >>> GameOptions(failures=2, target_gap=0.02).method
    'lp'
    >>> GameOptions(tabu="no")
    Traceback (most recent call last):
    data_pipeline.errors.InputError: tabu must be True or False, not 'no'.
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
        if not isinstance(self.method, str) or self.method not in ("lp", "msa"):
            raise refusal("The method", "'lp' or 'msa'", self.method)
        checked: dict[str, object] = {
            "tabu": as_switch("tabu", self.tabu),
            "prove": as_switch("prove", self.prove),
            "prove_seconds": as_positive("prove_seconds", self.prove_seconds),
        }
        for name, least in _LEAST_COUNTS.items():
            checked[name] = as_count(name, getattr(self, name), least=least)
        if self.max_iterations is not None:
            checked["max_iterations"] = as_count("max_iterations", self.max_iterations, least=1)
        if self.target_gap is not None:
            checked["target_gap"] = gap = as_number("target_gap", self.target_gap)
            if not 0 <= gap < 1:
                raise refusal("target_gap", "at least 0 and below 1 (0.01 is 1%)", gap)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
