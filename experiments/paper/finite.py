"""The figures' points for a finite population, beside those of the infinite one."""

import contextlib
import json
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from abm import Parameters, simulate, time_averages
from abm.engines.catalogue import checked_tolerance, engine_settings, warn_before_a_run
from abm.engines.population import checked_size
from abm.sampling.seeds import derive_seed, resolve_seed
from abm.support import checks
from abm.support.parallel import Progress, stages
from experiments.paper.data import CYCLE
from experiments.paper.sweeps import long_run_row, patient_long_run, setting_of
from mean_field import trajectory
from mean_field.limits.paths import window_payoff

_LARGEST_GROUPS = Parameters(group_size=10)
_RECORDS = 10_000


@contextlib.contextmanager
def _without_doubts() -> Iterator[None]:
    """Keep each run from repeating the warning that `FiniteRuns.checked` has given."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*in doubt")
        yield


class FiniteRuns(NamedTuple):
    """One run for each point, of which the second half is averaged.

    `generations` is 0 until `lasting` has chosen it, unless the user did.
    """

    population_size: int
    generations: int
    seed: int
    engine: str
    tolerance: float | None

    @classmethod
    def checked(
        cls, population_size: Any, generations: Any, seed: Any, engine: Any, tolerance: Any
    ) -> "FiniteRuns":
        """Check a user's values, and warn once if the engine is in doubt."""
        runs = cls(
            checked_size(_LARGEST_GROUPS, population_size, engine),
            0 if generations is None else checks.generation_count(generations, low=2),
            resolve_seed(seed),
            engine,
            checked_tolerance(engine, tolerance),
        )
        warn_before_a_run(_LARGEST_GROUPS, runs.population_size, engine)
        return runs

    def lasting(self, usual: int) -> "FiniteRuns":
        """Return the runs for a figure whose `usual` horizon is so many generations."""
        return self._replace(generations=self.generations or usual)

    @property
    def burn_in(self) -> int:
        """The generations that are left out."""
        return self.generations // 2

    def settings(self) -> dict[str, Any]:
        """Return what all the figures' runs share."""
        shared = {"population_size": self.population_size, "seed": self.seed}
        return shared | engine_settings(self.engine, self.tolerance)

    def _arguments(self) -> dict[str, Any]:
        names = ("population_size", "generations", "engine", "tolerance")
        return {name: getattr(self, name) for name in names}

    def row(self, params: Parameters) -> dict[str, Any]:
        """Return the long run's row, and both populations' payoffs over the same generations."""
        seed = derive_seed(self.seed, json.dumps(setting_of(params)))
        with _without_doubts():
            averages = time_averages(
                params, burn_in=self.burn_in, seed=seed, workers=1, **self._arguments()
            )
        finite = averages.table.loc["mean_payoff"]
        end = patient_long_run(params)
        return {
            **long_run_row(params, end),
            **self.settings(),
            "seed": seed,
            "generations": self.generations,
            "burn_in": self.burn_in,
            "infinite_payoff": window_payoff(params, end, self.burn_in, self.generations),
            "finite_payoff": finite["mean"],
            "finite_payoff_low": finite["low"],
            "finite_payoff_high": finite["high"],
            "finite_std_payoff": finite["std"],
            "too_short": finite["too_short"],
        }

    def cycle(self, progress: Progress) -> pd.DataFrame:
        """Return figure 6's path for both populations. The infinite one has no size."""
        every = max(self.generations // _RECORDS, 1)
        first, second = stages(progress, [1, 1])
        infinite = trajectory(CYCLE, self.generations, every, progress=first)
        with _without_doubts():
            finite = simulate(
                CYCLE, seed=self.seed, record_every=every, progress=second, **self._arguments()
            )
        # As objects, whole numbers stay exact beside the infinite population's empty cells.
        settings = pd.DataFrame(self.settings(), finite.index, dtype=object)
        finite = finite.drop(columns="replicate").join(settings)
        return pd.concat([infinite.assign(engine="mean_field"), finite], ignore_index=True)
