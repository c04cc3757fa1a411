"""The project's commands, so that `distill --help` imports none and a call imports one."""

# The core's own, in the order of the help.
FUNCTIONS = {
    "run": "distill_core.cli.run:run",
    "sweep": "distill_core.builtin.sweep.command:sweep",
    "breakeven": "distill_core.builtin.breakeven.command:breakeven",
    "check": "distill_core.builtin.explain.commands:check",
    "trace": "distill_core.builtin.explain.commands:trace",
    "circuit": "distill_core.builtin.explain.commands:circuit",
    "export": "distill_core.builtin.store.commands:export",
    "merge": "distill_core.builtin.store.commands:merge",
    "list": "distill_core.builtin.listing.command:list_parts",
    "new": "distill_core.builtin.scaffold.command:new",
}
# A test holds that each is the first paragraph of the command's docstring.
SUMMARIES = {
    "run": "Say how good the distilled states are, and what they cost.",
    "sweep": "Run every combination of the options.",
    "breakeven": "Find the noise rate at which distilling stops paying.",
    "check": 'Say which states a code distils. Exit status 1 is a "no".',
    "trace": "Walk through one shot, or through a protocol's recipe.",
    "circuit": "Write the whole network, or a recipe, as a Stim circuit.",
    "export": "Write the results in a store as CSV or JSON.",
    "merge": "Join stores, all of them or none, counting no shot twice.",
    "list": "Show every installed part, its options and its package.",
    "new": "Write ./distill-NAME, a working plugin to start from.",
    "design": "Find the protocol that reaches a target infidelity with the best yield or rate.",
    "plot": "Draw the results in a store.",
}
