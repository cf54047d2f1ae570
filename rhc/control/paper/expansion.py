"""Algorithm 1: the derivatives of σ, from those of the Lyapunov equation (sections 5.1, 5.2)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy.linalg

from rhc.arrays import Floats
from rhc.powerflow.sine_law import bend_at
from rhc.risk.lossless import LosslessAssessment
from rhc.risk.lyapunov import Lyapunov


@dataclass(frozen=True, eq=False)
class Derivatives:
    """The first and second derivatives of a quantity that has one entry a line."""

    first: Floats
    second: Floats


class Expansion:
    """Each line's mean and σ to second order about one supply vector.

    The paper removes the zero mode with an eigenvector matrix, which it has to differentiate by
    finite differences. Measuring angles from one bus removes it too. Then only J depends on the
    supply, it is linear in the lines' stiffness, and repeated eigenvalues do no harm.

    The state is (R θ, M^½ θ′), and then the noise if that is coloured. RᵀR is the Laplacian at
    this supply vector, which keeps J balanced. J is factored once, for every direction.
    """

    def __init__(self, assessment: LosslessAssessment) -> None:
        self._assessment = assessment
        self._equilibrium = equilibrium = assessment.equilibrium
        self._network = network = equilibrium.network
        count = network.size - 1
        self._angles, self._speeds = slice(0, count), slice(count, 2 * count + 1)

        inverse = scipy.linalg.solve_triangular(equilibrium.cholesky, np.eye(count))
        self._edge_angles = network.edges.across(np.vstack((np.zeros(count), inverse)))
        self._edge_speeds = network.edges.across(np.diag(assessment.model.inertia**-0.5))
        self._outputs = network.to_lines(self._edge_angles)
        system, inputs = self._linear_system()
        self._lyapunov = Lyapunov(system)
        self._covariance = self._lyapunov.solve(inputs @ inputs.T)

    def sigma_derivatives(self) -> Derivatives:
        """Every line's gradient and Hessian, from the directions e_k and e_k + e_j."""
        lines, size = len(self._outputs), len(self._assessment.dispatch) - 1
        gradients, hessians = np.empty((lines, size)), np.empty((lines, size, size))
        axes = np.eye(size)
        for k in range(size):
            along = self.sigma_along(axes[k])
            gradients[:, k], hessians[:, k, k] = along.first, along.second
        for k, j in combinations(range(size), 2):
            mixed = self.sigma_along(axes[k] + axes[j]).second
            hessians[:, k, j] = (mixed - hessians[:, k, k] - hessians[:, j, j]) / 2
            hessians[:, j, k] = hessians[:, k, j]
        return Derivatives(gradients, hessians)

    def sigma_along(self, direction: Floats) -> Derivatives:
        """σ′ = V′ / 2σ and σ″ = (V″ − 2σ′²) / 2σ, and zero on a line that nothing disturbs."""
        stiffness = self._stiffness_along(direction)
        noise, forecast = self._noise_along(stiffness), self._forecast_along(stiffness)
        sigma = self._assessment.sigma
        factor = np.divide(0.5, sigma, out=np.zeros_like(sigma), where=sigma > 0)
        first = (noise.first + forecast.first) * factor
        return Derivatives(first, (noise.second + forecast.second - 2 * first**2) * factor)

    def mean_along(self, direction: Floats) -> Derivatives:
        """The derivatives of the signed mean μ. Under the paper's flows, μ″ = μ′² tan μ."""
        first = self._assessment.mean_jacobian @ _balanced(direction)
        if self._equilibrium.model == "paper":
            return Derivatives(first, first**2 * bend_at(self._equilibrium.mean))
        return Derivatives(first, self._network.to_lines(self._angles_along(direction).second))

    def _linear_system(self) -> tuple[Floats, Floats]:
        """J and K, with dx = J x dt + K dW."""
        model, angles, speeds = self._assessment.model, self._angles, self._speeds
        forces = self._network.to_nodes(model.noise.inputs())
        forces = forces[:, forces.any(axis=0)] / np.sqrt(model.inertia)[:, None]
        sources, seconds = forces.shape[1], model.noise.seconds
        size = speeds.stop + (0 if seconds is None else sources)
        system, inputs = np.zeros((size, size)), np.zeros((size, sources))
        system[speeds, angles] = self._restoring(self._equilibrium.stiffness)
        system[angles, speeds] = -system[speeds, angles].T
        system[speeds, speeds] = np.diag(-model.damping / model.inertia)
        if seconds is None:
            inputs[speeds] = forces
        else:
            noise = slice(speeds.stop, size)
            system[speeds, noise], system[noise, noise] = forces, -np.eye(sources) / seconds
            inputs[noise] = np.sqrt(2 / seconds) * np.eye(sources)
        return system, inputs

    def _restoring(self, stiffness: Floats) -> Floats:
        """−M^−½ B diag(c) Bᵀ R⁻¹: the one block of J that the supply changes."""
        return -(self._edge_speeds.T * stiffness) @ self._edge_angles

    def _relax(self, flows: Floats) -> Floats:
        """Bᵀ L(c)⁺ B x, for a vector or columns."""
        return self._edge_angles @ (self._edge_angles.T @ flows)

    def _angles_along(self, direction: Floats) -> Derivatives:
        equilibrium = self._equilibrium
        injection = self._assessment.model.placement @ _balanced(direction)
        first = equilibrium.sensitivity(injection[:, None])[0][:, 0]
        second = first**2 * bend_at(equilibrium.edge_angles)
        if equilibrium.model == "exact":
            second = self._relax(equilibrium.stiffness * second)
        return Derivatives(first, second)

    def _stiffness_along(self, direction: Floats) -> Derivatives:
        """The derivatives of c = w ∘ cos δ: the paper's W⁽¹⁾, and twice its W⁽²⁾."""
        angles, equilibrium = self._angles_along(direction), self._equilibrium
        slope = equilibrium.stiffness_slope
        second = slope * angles.second - equilibrium.stiffness * angles.first**2
        return Derivatives(slope * angles.first, second)

    def _noise_along(self, stiffness: Derivatives) -> Derivatives:
        """V = diag(C Q Cᵀ), where differentiating J Q + Q Jᵀ + K Kᵀ = 0 gives

        J Q′ + Q′ Jᵀ + (J′ Q + transpose) = 0
        J Q″ + Q″ Jᵀ + (J″ Q + 2 J′ Q′ + transpose) = 0
        """
        angles, q = self._angles, self._covariance
        j1, j2 = self._restoring(stiffness.first), self._restoring(stiffness.second)
        q1 = self._driven_by(j1 @ q[angles])
        q2 = self._driven_by(j2 @ q[angles] + 2 * j1 @ q1[angles])
        c = self._outputs
        return Derivatives(_dot(c @ q1[angles, angles], c), _dot(c @ q2[angles, angles], c))

    def _driven_by(self, speed_rows: Floats) -> Floats:
        forcing = np.zeros_like(self._covariance)
        forcing[self._speeds] = speed_rows
        return self._lyapunov.solve(forcing + forcing.T)

    def _forecast_along(self, stiffness: Derivatives) -> Derivatives:
        """V = Σ x², for the angles x that a lasting error causes. B (c ∘ x) stays the same."""
        error, network = self._assessment.model.forecast_error, self._network
        c1, c2 = stiffness.first[:, None], stiffness.second[:, None]
        x = self._equilibrium.plant_response(error)
        x1 = -self._relax(c1 * x)
        x2 = -self._relax(c2 * x + 2 * c1 * x1)
        x, x1, x2 = network.to_lines(x, error), network.to_lines(x1), network.to_lines(x2)
        return Derivatives(2 * _dot(x, x1), 2 * (_dot(x, x2) + _dot(x1, x1)))


def _balanced(direction: Floats) -> Floats:
    """The change in every generator's output."""
    return np.append(direction, -direction.sum())


def _dot(left: Floats, right: Floats) -> Floats:
    by_row: Floats = np.einsum("ka,ka->k", left, right)
    return by_row
