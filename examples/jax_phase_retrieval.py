"""Recover a complex signal from the magnitudes of its measurements. JAX gives the gradient."""

import jax.numpy as jnp
import numpy as np

import fastcg


def misfit(z, sensors, intensities):
    return jnp.mean((jnp.abs(sensors @ z) ** 2 - intensities) ** 2)


random = np.random.default_rng(0)
signal, z0 = random.normal(size=(2, 32, 2)) @ [1, 1j]
sensors = random.normal(size=(256, 32, 2)) @ [1, 1j] / 8
intensities = np.abs(sensors @ signal) ** 2

objective = fastcg.autodiff(misfit, "jax")
result = fastcg.solve(objective, True, z0, args=(sensors, intensities), gtol=1e-10)
print(result.message)

phase = np.exp(1j * np.angle(np.vdot(result.x, signal)))  # which magnitudes cannot show
print(f"relative error: {np.linalg.norm(phase * result.x - signal) / np.linalg.norm(signal):.1e}")
