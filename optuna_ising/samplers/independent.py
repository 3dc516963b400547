"""Values for parameters that no trial has shown yet, one `suggest` call at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from optuna.distributions import BaseDistribution, IntDistribution

from optuna_ising._util import Rng
from optuna_ising.space.constraints import Constraints
from optuna_ising.space.parameter import Encoding, Parameter
from optuna_ising.space.region import InfeasibleError, Region
from optuna_ising.space.space import Space

_DRAWS = 8
_WIDEST_GUESS = IntDistribution(0, 4096)


def draw_value(
    parameter: Parameter, own: Mapping[str, Any], others: Iterable[Mapping[str, Any]], rng: Rng
) -> Any:
    """A random value, steering away from the trials that so far agree with this one."""
    name = parameter.name
    taken = [
        other[name]
        for other in others
        if name in other and all(key in other and other[key] == own[key] for key in own)
    ]
    levels = rng.integers(min(parameter.n_levels, 2**63 - 1), size=_DRAWS)
    return min((parameter.value(int(level)) for level in levels), key=taken.count)


def draw_feasible(
    constraints: Constraints,
    known: Mapping[str, BaseDistribution],
    fixed: Mapping[str, Any],
    encoding: Encoding,
    rng: Rng,
    like: BaseDistribution | None = None,
) -> dict[str, Any]:
    """Values for all constrained parameters, including those not suggested yet.

    Their ranges come from the dimod variables. One without bounds is taken to be `like` the
    parameter in hand or, if that cannot work, a wide range of integers.
    """
    ranges = constraints.declared | dict(known)
    unbounded = [name for name in constraints.names if name not in ranges and name not in fixed]
    fixed = {name: value for name, value in fixed.items() if name in constraints.names}

    def draw(guess: BaseDistribution) -> dict[str, Any]:
        distributions = {name: ranges.get(name, guess) for name in constraints.names}
        space = Space(distributions, encoding, constraints.names)
        return space.decode(Region(space, constraints, fixed).random(rng)[0].tobytes()) | fixed

    try:
        return draw(like or _WIDEST_GUESS)
    except InfeasibleError as error:
        if unbounded and like is not None:
            return draw(_WIDEST_GUESS)
        if fixed and constraints.names.keys() - constraints.declared.keys():
            raise InfeasibleError(
                f"{error}. Until a parameter has been suggested its range is unknown, so give "
                "each dimod.Integer and dimod.Real the parameter's lower_bound and upper_bound"
            ) from None
        raise
