"""Recover a picture from its shadows: the sums of its rows, columns and diagonals.

Needs the extra ``plot``, and writes tomography.png into the current folder.
"""

import cpmpy as cp
import numpy as np
from matplotlib.figure import Figure

import cpmpy_selnet  # noqa: F401  (registers the solver "selnet")

SIDE = 15
y, x = np.ogrid[-7:8, -7:8]
eyes = (abs(x) == 3) & (y >= -3) & (y <= -2)
mouth = (y >= 2) & (abs(np.hypot(x, y) - 4) < 0.6)
face = (np.hypot(x, y) < 7.3) & ~eyes & ~mouth


def rays(grid):
    offsets = range(1 - SIDE, SIDE)
    return [*grid, *grid.T, *(g.diagonal(d) for g in (grid, grid[::-1]) for d in offsets)]


pixel = cp.boolvar(shape=(SIDE, SIDE), name="pixel")
shadows = [ray.sum() for ray in rays(face)]
model = cp.Model([cp.sum(ray) == shadow for ray, shadow in zip(rays(pixel), shadows, strict=True)])
model.solve(solver="selnet")
print("pixels that differ:", np.count_nonzero(pixel.value() != face))

figure = Figure(figsize=(6, 3.2))
pictures = {"original": face, f"from {len(shadows)} sums": pixel.value()}
for axes, (title, picture) in zip(figure.subplots(1, 2), pictures.items(), strict=True):
    axes.imshow(picture.astype(int), cmap="Greys")
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("tomography.png")
