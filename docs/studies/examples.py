"""Draws the figures of networks.md and gates.md, and prints their tables."""

from matplotlib.figure import Figure
from paper import BUILD, save, study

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


def shown(shots: float, code: str, **options: object) -> None:
    """Print one entry of a table. Its counts are kept, so a second run is quick."""
    BUILD.mkdir(exist_ok=True)
    result = distill_core.run(code, shots=shots, seed=1, store=BUILD / "hardware.db", **options)
    value, low, high = result.infidelity
    print(code, options, result.decoder, f"{value:.4g} [{low:.2g}, {high:.2g}]", flush=True)


def local_and_joint() -> None:
    for decoding in ("local", "joint"):
        for code, state in (("five-qubit", "ghz:3"), ("steane", "bell")):
            shown(1e6, code, state=state, noise="depolarizing:0.1", decoding=decoding)
        noisy = {"noise": "depolarizing:0.01", "gate_noise": 0.002, "decoding": decoding}
        for rounds in (1, "auto"):
            shown(1e5, "toric:5", rounds=rounds, **noisy)
            shown(1e4, "bb72", rounds=rounds, **noisy)


def four_modules() -> None:
    """GHZ-4 over 2 km of fibre, with perfect gates and with gates at 1e-3."""

    def ghz(shots: float, code: str, p: float = 0.02, rounds: int | str | None = None) -> None:
        gates = {} if rounds is None else {"gate_noise": 1e-3, "rounds": rounds}
        shown(shots, code, state="ghz:4", noise=f"fiber:km=2+depolarizing:{p}", **gates)

    for code, shots in (("surface:9", 3e4), ("surface:13", 4e4), ("bb72", 3e3), ("bb144", 1e4)):
        ghz(1e6 if code.startswith("bb") else 5e4, code)
        ghz(shots, code, rounds="auto")
    # Where failures are too rare to sample, find the link noise that the gates are worth.
    for code, p, shots, worth in (
        ("bb144", 0.04, 2e3, (0.03, 0.06)),
        ("bb288", 0.06, 1e3, (0.08,)),
    ):
        ghz(shots, code, p, rounds=4)
        for more in worth:
            ghz(1e5, code, more)
    ghz(1.6e7, "bb288")
    ghz(1e7, "bb288", 0.04)


if __name__ == "__main__":
    networks()
    hardware()
    local_and_joint()
    four_modules()
