"""stability.png."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.studies.stability.analysis import Analysis, gains_over_predecessor
from platoon_mpc.support.tables import spread


def draw_analysis(analysis: Analysis, path: Path) -> None:
    """The gains by frequency, the eigenvalues, and the spectral radius by speed."""
    values, gains = analysis.values, analysis.gains
    figure = Figure(figsize=(10, 6.5), dpi=90, layout="constrained")
    (leader, predecessor), (poles, radius) = figure.subplots(2, 2)
    shown = spread(range(len(values["ids"])), 12)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    for axes, source in ((leader, "leader"), (predecessor, "predecessor")):
        axes.set(xlabel="frequency (rad/s)", ylabel="speed gain", xscale="log")
        axes.set_title(f"From the {source}, at {values['speed_mps']:g} m/s")
        if gains is None:
            axes.text(0.5, 0.5, "not stable", ha="center", transform=axes.transAxes)
            continue
        axes.set_prop_cycle(color=colours)
        curves = gains if axes is leader else gains_over_predecessor(gains)
        lines = axes.plot(analysis.frequencies, curves[:, shown], linewidth=1.0)
        axes.axhline(1.0, color="black", linestyle=":", linewidth=1.0)
    if gains is not None:
        labels = [str(values["ids"][place]) for place in shown]
        leader.legend(lines, labels, title="vehicle", ncol=2, fontsize=8, frameon=False)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    eigenvalues = analysis.without_drag.eigenvalues()
    poles.plot(circle.real, circle.imag, "k:", eigenvalues.real, eigenvalues.imag, "x")
    poles.set(title="Eigenvalues of $A_c$", xlabel="real", ylabel="imaginary")
    poles.set_aspect("equal", adjustable="datalim")
    radius.plot(values["with_drag"]["speed_mps"], values["with_drag"]["spectral_radius"], ".-")
    radius.axhline(1.0, color="black", linestyle=":", linewidth=1.0)
    radius.set(title="With drag", xlabel="speed (m/s)", ylabel="spectral radius")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(path, format="png")
