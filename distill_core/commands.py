"""What a plugin's command needs in order to look and behave like the core's own."""

from distill_core.builtin.display.results import result_table
from distill_core.builtin.display.sheet import Sheet
from distill_core.builtin.display.verdict import figure
from distill_core.cli.flags import Given, Json, Output, with_options
from distill_core.cli.output import as_json, say, working
from distill_core.layout import aligned, shell_command, wrapped

__all__ = [
    "Given",
    "Json",
    "Output",
    "Sheet",
    "aligned",
    "as_json",
    "figure",
    "result_table",
    "say",
    "shell_command",
    "with_options",
    "working",
    "wrapped",
]
