"""Figures of results. Matplotlib is imported only when one is drawn."""

from distill_core import Factories, hookimpl
from distill_plot.command import plot_command
from distill_plot.curves import plot
from distill_plot.network import plot_network
from distill_plot.plane import plot_plane

__all__ = ["plot", "plot_network", "plot_plane"]


@hookimpl
def distill_commands() -> Factories:
    return {"plot": plot_command}
