"""The variance of each line's angle about an equilibrium, and its exact gradient.

Each route gives ``variance`` by line and, from one adjoint solve, the gradient of Σ y_k σ_k²
with respect to the edges' stiffness c.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.linalg

from rhc.arrays import Floats, read_only
from rhc.grid.network import Network
from rhc.powerflow.lossless import OperatingPoint
from rhc.risk.lyapunov import Lyapunov
from rhc.risk.noise import Noise


class Moments(Protocol):
    """The second moments that the noise gives what is monitored."""

    variance: Floats

    @property
    def speed_variance(self) -> Floats:
        """The variance of each line's δ′."""
        ...


class Variance(Moments, Protocol):
    def gradient(self, weights: Floats) -> Floats: ...


class GovernedMoments(ABC):
    """Those of a plant with governors, which are an integral over frequency."""

    variance: Floats
    speed_variance: Floats
    fast_variance: Floats
    """The variance of each line's angle that passes a high-pass filter with its corner at FAST."""

    @abstractmethod
    def by_side(self, gains: Floats, agc_rates: Floats) -> Floats:
        """The moments under each side's gains, which matter only at the lower frequencies.

        AGC makes each gain K (1 + agc_rate / s). It is slow enough for the frequency to be the
        same everywhere.

        Returns:
            By side, three rows: the variance, the covariance with the MW that governors and
            damping add over the whole island, and the variance of those MW.
        """


def noise_variance(equilibrium: OperatingPoint, inertia: Floats, noise: Noise) -> Variance:
    """The modal route where damping is proportional to inertia, and otherwise the general one."""
    ratio = equilibrium.damping / inertia
    uniform = ratio.max() - ratio.min() <= 1e-10 * ratio.max()
    return (ModalVariance if uniform else GeneralVariance)(equilibrium, inertia, noise)


class ModalVariance:
    """For d/m = γ at every bus, where one symmetric eigenproblem L Φ = M Φ Λ is exact.

    Mode a obeys q″ + γ q′ + λ_a q = f_a, and the forces have the covariance S. With
    N_ab = (λ_a − λ_b)² + 2γ²(λ_a + λ_b), the modes' covariance is

        white:     X_ab = S_ab 2γ / N_ab
        coloured:  X_ab = S_ab [2γ(γ + α)(g_a + g_b) − (λ_a − λ_b)(g_a − g_b)] / N_ab

    where α = 1/τ and g_a = 1 / (α² + γα + λ_a).
    """

    def __init__(self, equilibrium: OperatingPoint, inertia: Floats, noise: Noise) -> None:
        self._network = network = equilibrium.network
        self._gamma = gamma = float(equilibrium.damping[0] / inertia[0])
        self._alpha = alpha = None if noise.seconds is None else 1 / noise.seconds
        self._rates, self._modes = rates, modes = _modes(network, equilibrium.stiffness, inertia)

        at_buses = network.reduction.share.T @ modes if network.is_reduced else modes
        forces = noise.acting_on(at_buses)
        self._forcing = forces.T @ forces
        # In place throughout, since at thousands of buses a new array costs more than its sums.
        squared_gaps = np.subtract.outer(rates, rates)
        squared_gaps *= squared_gaps
        if alpha is None:
            self._gain = np.zeros_like(rates)
            covariance = self._forcing * (2 * gamma)
        else:
            self._gain = gain = 1 / (alpha**2 + gamma * alpha + rates)
            # −(λ_a − λ_b)(g_a − g_b) = (λ_a − λ_b)² g_a g_b, which does not cancel.
            covariance = squared_gaps * gain
            covariance *= gain[:, None]
            _add_to_rows_and_columns(covariance, 2 * gamma * (gamma + alpha) * gain)
            covariance *= self._forcing
        self._denominator = _add_to_rows_and_columns(squared_gaps, 2 * gamma**2 * rates)
        self._covariance = np.divide(covariance, self._denominator, out=covariance)

        self._edge_modes = network.edges.across(self._modes)
        self._line_modes = network.to_lines(self._edge_modes)
        weighted = network.to_lines(network.edges.across(self._modes @ self._covariance))
        self.variance: Floats = read_only(np.einsum("ka,ka->k", weighted, self._line_modes))

    def gradient(self, weights: Floats) -> Floats:
        """The adjoint Lyapunov equation, which in modal coordinates has a closed form."""
        gamma, used = self._gamma, np.flatnonzero(weights)
        outputs = self._line_modes[used]
        speed_speed = (2 * gamma * outputs.T * weights[used]) @ outputs / self._denominator
        speed_angle = speed_speed * (gamma + self._gaps / (2 * gamma))
        product = speed_angle @ self._covariance + speed_speed @ self._speed_angle_covariance
        if self._alpha is not None:
            through_noise = (speed_angle.T + self._alpha * speed_speed) @ self._forcing
            product += self._gain[:, None] * through_noise * self._gain
        weighted = self._network.edges.across(self._modes @ product)
        gradient: Floats = -2 * np.einsum("ea,ea->e", weighted, self._edge_modes)
        return gradient

    @property
    def speed_variance(self) -> Floats:
        """E[q′_a q′_b] = −E[q_a q″_b] = ½ (λ_a + λ_b) X_ab − ½ (g_a + g_b) S_ab."""
        mean_rates = np.add.outer(self._rates, self._rates) / 2
        driven = self._forcing * np.add.outer(self._gain, self._gain) / 2
        weighted = self._line_modes @ (mean_rates * self._covariance - driven)
        variance: Floats = np.einsum("ka,ka->k", weighted, self._line_modes)
        return variance

    @cached_property
    def _gaps(self) -> Floats:
        gaps: Floats = np.subtract.outer(self._rates, self._rates)
        return gaps

    @cached_property
    def _speed_angle_covariance(self) -> Floats:
        driven = self._forcing * np.subtract.outer(self._gain, self._gain)
        covariance: Floats = (self._gaps * self._covariance + driven) / (-2 * self._gamma)
        return covariance


def _add_to_rows_and_columns(matrix: Floats, terms: Floats) -> Floats:
    matrix += terms
    matrix += terms[:, None]
    return matrix


def _modes(network: Network, stiffness: Floats, inertia: Floats) -> tuple[Floats, Floats]:
    """Λ and Φ, with Φᵀ M Φ = I and without the zero mode."""
    scale, edges = inertia**-0.5, network.edges
    matrix = edges.laplacian(stiffness * scale[edges.tail] * scale[edges.head], network.size)
    ends, both = np.append(edges.tail, edges.head), np.append(stiffness, stiffness)
    np.fill_diagonal(matrix, np.bincount(ends, both, network.size) / inertia)
    rates, vectors = scipy.linalg.eigh(matrix.T, overwrite_a=True, check_finite=False, driver="evd")
    return rates[1:], np.multiply(scale[:, None], vectors[:, 1:], order="C")


class GeneralVariance:
    """For any inertia and damping: J Q + Q Jᵀ + G = 0.

    The state is x = (R θ, M^½ θ′), with angles measured from the first node and RᵀR = L(c).
    Half its square is the energy, so J = [[0, A], [−Aᵀ, −D/M]] is balanced however far apart the
    modes are. Coloured noise η enters through E[x ηᵀ] = (α − J)⁻¹ K, for an input matrix K.
    """

    def __init__(self, equilibrium: OperatingPoint, inertia: Floats, noise: Noise) -> None:
        network, factor = equilibrium.network, equilibrium.cholesky
        count = network.size - 1
        self._angles, self._speeds = angles, speeds = slice(0, count), slice(count, None)
        self._network, self._scale = network, inertia**-0.5

        system = np.zeros((2 * count + 1, 2 * count + 1))
        system[angles, speeds] = np.column_stack((-factor.sum(axis=1), factor)) * self._scale
        system[speeds, angles] = -system[angles, speeds].T
        system[speeds, speeds] = np.diag(-equilibrium.damping / inertia)
        self._lyapunov = Lyapunov(system)

        inputs = network.to_nodes(noise.inputs()) * self._scale[:, None]
        forcing = np.zeros(system.shape)
        forcing[speeds, speeds] = inputs @ inputs.T
        self._resolvent: Floats | None = None
        if noise.seconds is not None:
            self._resolvent = resolvent = scipy.linalg.inv(
                np.eye(len(system)) / noise.seconds - system
            )
            self._driven = resolvent @ forcing
            forcing = self._driven + self._driven.T
        self._covariance = self._lyapunov.solve(forcing)

        node_outputs = np.vstack((np.zeros(count), scipy.linalg.lapack.dtrtri(factor)[0]))
        self._edge_outputs = network.edges.across(node_outputs)
        self._outputs = network.to_lines(self._edge_outputs)
        weighted = self._outputs @ self._covariance[angles, angles]
        self.variance: Floats = read_only(np.einsum("ka,ka->k", weighted, self._outputs))

    @property
    def speed_variance(self) -> Floats:
        outputs = self._network.to_lines(self._network.edges.across(np.diag(self._scale)))
        weighted = outputs @ self._covariance[self._speeds, self._speeds]
        variance: Floats = np.einsum("ka,ka->k", weighted, outputs)
        return variance

    def gradient(self, weights: Floats) -> Floats:
        """−2 (M^−½ b_e)ᵀ (P Q)[speeds, angles] R⁻ᵀ b_e, where Jᵀ P + P J + Cᵀ diag(y) C = 0."""
        angles, speeds, used = self._angles, self._speeds, np.flatnonzero(weights)
        forcing = np.zeros(self._covariance.shape)
        forcing[angles, angles] = (self._outputs[used].T * weights[used]) @ self._outputs[used]
        adjoint = self._lyapunov.solve_adjoint(forcing)
        product = adjoint[speeds] @ self._covariance[:, angles]
        if self._resolvent is not None:
            through_noise = adjoint[:, speeds] @ self._driven[angles, speeds].T
            product += self._resolvent[:, speeds].T @ through_noise
        weighted = self._network.edges.across(self._scale[:, None] * product)
        gradient: Floats = -2 * np.einsum("ea,ea->e", weighted, self._edge_outputs)
        return gradient


class ForecastVariance:
    """diag(S Σ Sᵀ), for a forecast error with the covariance Σ = F Fᵀ by bus."""

    def __init__(self, equilibrium: OperatingPoint, error_factor: Floats) -> None:
        self._equilibrium = equilibrium
        self._edges = equilibrium.plant_response(error_factor)
        self._lines = equilibrium.network.to_lines(self._edges, error_factor)
        self.variance: Floats = read_only(np.einsum("kj,kj->k", self._lines, self._lines))
        self.speed_variance: Floats = read_only(np.zeros(len(self.variance)))

    def gradient(self, weights: Floats) -> Floats:
        equilibrium = self._equilibrium
        pulls = equilibrium.network.to_edges(weights[:, None] * self._lines)
        gradient: Floats = -2 * np.einsum("ej,ej->e", equilibrium.adjoint(pulls), self._edges)
        return gradient
