"""Denoise a photograph by smoothed total variation (Rudin, Osher and Fatemi, 1992).

The variables are the pixels, in the shape of the image. Writes denoise.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_sample_image

import fastcg


def energy(u, noisy, weight=0.06, smoothing=0.01):
    down = np.diff(u, axis=0, append=u[-1:])
    right = np.diff(u, axis=1, append=u[:, -1:])
    slope = np.sqrt(down**2 + right**2 + smoothing**2)
    divergence = np.diff(down / slope, axis=0, prepend=0) + np.diff(right / slope, prepend=0)
    return np.sum((u - noisy) ** 2) / 2 + weight * slope.sum(), u - noisy - weight * divergence


clean = load_sample_image("flower.jpg")[60:380, 150:470].mean(axis=2) / 255
noisy = clean + np.random.default_rng(0).normal(scale=0.1, size=clean.shape)

result = fastcg.solve(energy, True, noisy, args=(noisy,), gtol=1e-4, progress=True)
print(result.message)

figure, axes = plt.subplots(1, 2, figsize=(8, 4.3), layout="constrained")
for ax, name, image in zip(axes, ["noisy", "denoised"], [noisy, result.x], strict=True):
    title = f"{name}: {-10 * np.log10(np.mean((image - clean) ** 2)):.1f} dB"
    print(title)
    ax.imshow(image, cmap="gray", vmin=0, vmax=1)
    ax.set_title(title)
    ax.set_axis_off()
figure.savefig("denoise.png")
