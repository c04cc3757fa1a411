"""What a plugin's command needs in order to look and behave like the core's own."""

from distill_core.builtin.display.results import result_table
from distill_core.builtin.display.sheet import Sheet
from distill_core.builtin.files.writing import write_file
from distill_core.cli.flags import Given, Json, Output, with_options
from distill_core.cli.output import as_json, say, working
from distill_core.errors import printable
from distill_core.layout import aligned, shell_command, wrapped
from distill_core.model.interval import figure

__all__ = [
    "Given",
    "Json",
    "Output",
    "Sheet",
    "aligned",
    "as_json",
    "figure",
    "printable",
    "result_table",
    "say",
    "shell_command",
    "with_options",
    "working",
    "wrapped",
    "write_file",
]
