"""Draws the figures of networks.md and hardware.md, and prints their tables."""

from matplotlib.figure import Figure
from paper import save, study

import distill_core
from distill_plot import plot, plot_network, plot_plane


def networks() -> None:
    results = study("campus_codes")
    for r in results:
        figures = (*r.infidelity_per_copy, r.infidelity.value, r.bare_infidelity, r.yield_)
        print(r.code["name"], r.decoder, *(f"{figure:.2g}" for figure in figures))
    figure = Figure(figsize=(7.5, 4.2))
    plot_network(next(r for r in results if r.code["name"] == "bb72"), figure.subplots())
    save(figure, "campus")
    figure = Figure(figsize=(5.6, 4))
    plot(study("discarding"), figure.subplots(), x="yield")
    save(figure, "discarding")


def hardware() -> None:
    results, figure = study("gates"), Figure(figsize=(13, 3.9), layout="constrained")
    codes = list(dict.fromkeys(result.code["name"] for result in results))
    for ax, code in zip(figure.subplots(1, len(codes), sharey=True), codes, strict=True):
        plot_plane([r for r in results if r.code["name"] == code], ax, colorbar=code == codes[-1])
    save(figure, "gates")
    for code, state, options in (
        ("five-qubit", "ghz:3", {"noise": "depolarizing:0.1"}),
        ("steane", "bell", {"noise": "depolarizing:0.1"}),
        ("surface:3", "bell", {"noise": "depolarizing:0.1"}),
        ("toric:5", "ghz:3", {"noise": "depolarizing:0.01", "gate_noise": 0.002, "rounds": 3}),
    ):
        both = distill_core.sweep(
            code, state=state, decoding=["local", "joint"], shots=1e6, seed=1, **options
        )
        print(code, state, options, *(f"{r.method} {r.infidelity.value:.4g}" for r in both))


if __name__ == "__main__":
    networks()
    hardware()
