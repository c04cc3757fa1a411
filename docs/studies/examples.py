"""Draws the figures of the manual that are not the paper's, and prints the numbers beside them."""

import itertools
from pathlib import Path

from matplotlib.figure import Figure
from paper import BUILD, save, study

import distill_core
from distill_core.cli import main
from distill_plot import plot, plot_network, plot_plane


def networks() -> None:
    results = study("campus_codes")
    figure = Figure(figsize=(7.5, 4.2))
    plot_network(next(r for r in results if r.code["name"] == "bb72"), figure.subplots())
    save(figure, "campus")
    figure = Figure(figsize=(5.6, 4))
    plot(study("discarding"), figure.subplots(), x="yield")
    save(figure, "discarding")


def gates() -> None:
    results, figure = study("gates"), Figure(figsize=(13, 3.9), layout="constrained")
    codes = list(dict.fromkeys(result.code["name"] for result in results))
    for ax, code in zip(figure.subplots(1, len(codes), sharey=True), codes, strict=True):
        plot_plane([r for r in results if r.code["name"] == code], ax, colorbar=code == codes[-1])
    save(figure, "gates")


def local_and_joint() -> None:
    noisy = {"noise": "depolarizing:0.01", "gate_noise": 0.002, "shots": 1e5, "seed": 1}
    for decoding, rounds in itertools.product(("local", "joint"), (1, 5)):
        result = distill_core.run("toric:5", decoding=decoding, rounds=rounds, **noisy)
        print(decoding, rounds, result.infidelity)


def modules() -> None:
    figure = Figure(figsize=(7, 4))
    direct = [result for result in study("modules") if result.protocol == "hub"]
    ax = plot(direct + study("modules_large")[::-1], figure.subplots(), x="yield")
    ax.set_xscale("log")
    save(figure, "modules")


def lab() -> None:
    winner, figures = BUILD / "winner", Path(__file__).parents[1] / "figures"
    question = ["--device", "ions", "--target", "0.005", "--seed", "1", "-o", str(winner)]
    main(["design", *question, "--plot", str(figures / "lab_front.png")])
    recipe = ["--protocol", f"recipe:{winner / 'recipe.stim'}", "--device", "ions"]
    main(["trace", *recipe, "-o", str(figures / "lab_circuit.svg")])


if __name__ == "__main__":
    networks()
    gates()
    local_and_joint()
    modules()
    lab()
