"""A scenario as a Gymnasium environment. It needs the extra ``gymnasium``."""

import tempfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.balance import spread
from rhc.control.protocol import Problem
from rhc.powerflow.sine_law import RIGHT_ANGLE
from sim.inputs.preparing import prepare
from sim.results.run import Run
from sim.scenario.scenario import Overrides, Scenario, Source
from sim.stepping.simulation import Simulation

try:
    import gymnasium
except ImportError:
    raise ImportError(
        'sim.gym needs Gymnasium; in the folder of rhc, run: pip install ".[gymnasium]"'
    ) from None

__all__ = ["GridEnv"]

_Seen = dict[str, NDArray[np.float32]]
_LARGEST_MW = 1e9


class GridEnv(gymnasium.Env[_Seen, NDArray[np.float32]]):
    """A step is a horizon, and an episode is a run.

    An action has a number for each generator, from −1 for its lowest output in this horizon to 1
    for its highest. The nearest dispatch that meets the forecast is applied. The observation has
    the forecast ``load`` and ``available``, and the last horizon's ``output`` and ``flow``, in MW.
    A store is a generator too, and the observation then has the ``energy`` of each, in MWh.
    The reward is the realised margin in radians, and ``info`` is the horizon's row: wrap the
    environment to reward anything else.
    """

    def __init__(
        self, scenario: Source, overrides: Overrides | None = None, render_mode: str | None = None
    ) -> None:
        if render_mode is not None:
            raise ValueError(
                f"render_mode is {render_mode!r}, but nothing is rendered; leave it out, and open "
                "the report of result()"
            )
        self._scenario, self._follower = scenario, _Follower()
        self._overrides = {**(overrides or {}), "control.method": self._follower}
        inputs = prepare(Scenario.load(scenario, self._overrides))
        grid, self._seed = inputs.grid, inputs.seed
        self.generators = grid.generators.ids
        units, lines = len(grid.generators), len(grid.lines)
        self._sizes = {"load": len(grid.buses), "available": units, "output": units, "flow": lines}
        self._stores, self._opening = grid.stores, grid.storage.initial
        self._sizes |= {"energy": len(grid.stores)} if len(grid.stores) else {}
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (units,))
        self.observation_space = gymnasium.spaces.Dict(  # type: ignore[assignment]
            {
                k: gymnasium.spaces.Box(-_LARGEST_MW, _LARGEST_MW, (n,))
                for k, n in self._sizes.items()
            }
        )
        self._folder = tempfile.TemporaryDirectory(prefix="rhc-")
        self._simulation: Simulation | None = None
        self._episode = -1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Seen, dict[str, Any]]:
        """``seed`` is ``plant.seed``. Each episode after it is the next replica.

        ``options`` may have ``out``, a folder in which to keep the episode as a run.
        """
        super().reset(seed=seed)
        self._seed, self._episode = (self._seed, self._episode + 1) if seed is None else (seed, 0)
        if self._simulation is not None:
            self._simulation.close()
        out, self._follower.shares = (options or {}).get("out"), {}
        overrides = self._overrides | {"plant.seed": self._seed, "plant.replica": self._episode}
        self._simulation = Simulation(
            self._scenario, overrides, out=out or self._folder.name, force=out is None
        )
        return self._seen(), {}

    def step(self, action: NDArray[np.float32]) -> tuple[_Seen, float, bool, bool, dict[str, Any]]:
        simulation, levels = self._running(), np.asarray(action, np.float64)
        if levels.shape != self.action_space.shape or not np.isfinite(levels).all():
            raise ValueError(f"give an action of {len(self.generators)} numbers from -1 to 1")
        self._follower.shares = dict(
            zip(self.generators, (levels.clip(-1, 1) + 1) / 2, strict=True)
        )
        outcome = simulation.apply(simulation.decide(simulation.forecast()))
        # What was not assessed is left out, as are timings: Gymnasium wants equal steps equal.
        info = {k: v for k, v in outcome.items() if v == v and k != "solve_seconds"}
        reward = info.get("margin_realised", -RIGHT_ANGLE)
        return self._seen(), reward, False, simulation.done, info

    def render(self) -> None:
        """Nothing, which is what Gymnasium asks for when ``render_mode`` is None."""

    def result(self) -> Run:
        """The episode so far. Without ``out``, its folder lasts only until the next reset."""
        return self._running().result()

    def close(self) -> None:
        if self._simulation is not None:
            self._simulation.close()
        self._folder.cleanup()

    def _running(self) -> Simulation:
        if self._simulation is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._simulation

    def _first_energy(self) -> Floats:
        """The day before may have left the stores as they are, which only a decision shows."""
        self._running().decide(self._running().forecast())
        names = (self.generators[store] for store in self._stores)
        return np.array(
            [
                self._follower.energy.get(name, own)
                for name, own in zip(names, self._opening, strict=True)
            ]
        )

    def _seen(self) -> _Seen:
        simulation = self._running()
        seen = {name: np.zeros(size) for name, size in self._sizes.items()}
        if not simulation.done:
            forecast = simulation.forecast()
            seen |= {"load": forecast.load[0], "available": forecast.available[0]}
        last = simulation.observation
        if "energy" in seen:
            seen["energy"] = self._first_energy() if last is None else last.energy[self._stores]
        if last is not None:
            seen |= {"output": last.output, "flow": last.flow}
        return {name: values.astype(np.float32) for name, values in seen.items()}


class _Follower:
    """The controller that stands for the agent."""

    needs = ("storage",)

    def __init__(self) -> None:
        self.shares: dict[str, float] = {}
        self.energy: dict[str, float] = {}

    def decide(self, problem: Problem) -> Floats:
        self.energy |= dict(zip(problem.generators, problem.energy.tolist(), strict=True))
        shares = np.array([self.shares.get(unit, 0.5) for unit in problem.generators])
        wanted, stores = (
            problem.lower + shares * (problem.upper - problem.lower),
            problem.energy >= 0,
        )
        # A store does as it is told for as long as the other units can make up the rest.
        lower, upper = (np.where(stores, wanted, bound) for bound in (problem.lower, problem.upper))
        return problem.nearest(spread(wanted, np.ones_like(wanted), lower, upper, problem.demand))
