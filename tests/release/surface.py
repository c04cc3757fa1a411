"""Describes the public surface as plain data, and says how one description breaks another."""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile

import distill_core
from distill_core.cli import main

# The keys of these objects are data, and not names of the interface.
OPEN_OBJECTS = ("versions", "decoder_settings", "link_noise", "failed")
# The defaults of these decoders are tuning, which goes with their `version`.
TUNED = ("decoder bp4", "decoder bposd")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def printed(line):
    """What a command writes to standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main(line.split())
    assert status in (0, 1), f"distill {line} ended with status {status}"
    return out.getvalue()


def parameters(function):
    """A row of name, kind and default for each parameter; None if there is no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _shown(each.default)]
        for each in signature.parameters.values()
    ]


def _shown(default):
    return getattr(default, "__name__", None) or repr(default)


def _members(kind, instance=None):
    """The parameters of each public method, and None for each other attribute."""
    names = set(getattr(instance, "__dict__", ()))
    for base in kind.__mro__:
        if base.__module__.startswith("distill"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    members = {}
    for name in sorted(names):
        if not name.startswith("_") or name == "__call__":
            value = getattr(kind, name, None)
            members[name] = parameters(value) if inspect.isroutine(value) else None
    return members


def _described(value, instances):
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value) or not value.__module__.startswith("distill"):
        return {"value": value} if isinstance(value, str | int | float) else {}
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return {
        "parameters": parameters(value),
        "members": _members(value, instances.get(value)),
        "fields": [field.name for field in fields],
        "tuple": list(getattr(value, "_fields", ())),
        "abstract": sorted(getattr(value, "__abstractmethods__", ())),
        "bases": [base.__name__ for base in value.__mro__[1:] if base.__name__ != "ABC"],
    }


def names(modules):
    """Every public name, and the objects of private classes that public functions return."""
    from distill_core.protocol import Draft

    experiment = distill_core.experiment("steane", decoder="lookup")
    problem = distill_core.Problem.of(experiment.code, experiment.noise)
    samples = [experiment, experiment.code, experiment.state, problem, Draft(experiment)]
    samples += [distill_core.Cosets.of(problem), distill_core.Interrupted([])]
    instances = {type(each): each for each in samples}
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = _described(getattr(module, name), instances)
    decoder = distill_core.get_decoder("lookup")
    compiled = distill_core.compile_decoder(decoder, problem)
    found["get_decoder(...)"] = {"members": _members(type(decoder), decoder)}
    found["compile_decoder(...)"] = {"members": _members(type(compiled))}
    return found


def specs():
    """The options of each part, in the order in which a spec may give them."""
    return {
        f"{part['kind']} {part['name']}": [
            [each["name"], each["required"], each["default"], each["choices"]]
            for each in part["options"]
        ]
        for part in json.loads(printed("list --json"))["parts"]
    }


def flags(commands):
    """For each command, whether each of its flags takes a value."""
    found = {}
    for command in ["", *commands]:
        rows = re.findall(
            r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)( \S)?", printed(f"{command} -h"), re.M
        )
        found[f"distill {command}".strip()] = {
            flag: bool(value) for spellings, value in rows for flag in re.split(", | / ", spellings)
        }
    return found


def _paths(value, path=""):
    """Each place in a JSON value, with the type of what is there."""
    if value is not None:
        yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"
    if isinstance(value, list):
        for each in value:
            yield from _paths(each, f"{path}[]")
    elif isinstance(value, dict) and not path.endswith(OPEN_OBJECTS):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from _paths(each, f"{path}.{key}")


def outputs(lines):
    """The JSON keys of each command line, and the columns of the CSV."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        keys = {line: sorted(set(_paths(json.loads(printed(line))))) for line in lines}
        return {"json": keys, "csv": next(csv.reader(io.StringIO(printed("export s.db"))))}


def parameter_breaks(old, new):
    """Why a call that fits the old parameters may fail, or mean something else."""
    if new is None:
        yield "it cannot be called"
        return
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [row[1] for row in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} has become {now[name][1]}"
        elif kind in POSITIONAL and now[name][0] != place:
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} was {default}, and is {now[name][2]}"
    known = [row[0] for row in old]
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"the new parameter {name} has no default"


def name_breaks(old, new):
    """Why a program that uses the old function, class or constant may fail."""
    if old.get("value") != new.get("value"):
        yield "its value has changed"
    if old.get("parameters") is not None:
        yield from parameter_breaks(old["parameters"], new.get("parameters"))
    for member, signature in old.get("members", {}).items():
        if member not in new.get("members", {}):
            yield f"{member} is gone"
        elif signature is not None:
            for reason in parameter_breaks(signature, new["members"][member]):
                yield f"{member}: {reason}"
        elif new["members"][member] is not None:
            yield f"{member} has become a method"
    for key in ("fields", "bases"):
        for name in sorted(set(old.get(key, ())) - set(new.get(key, ()))):
            if not name.startswith("_"):  # a private base was never offered
                yield f"{name} is no longer among its {key}"
    if old.get("tuple") and old["tuple"] != new.get("tuple"):
        yield "the tuple no longer unpacks into the same fields"
    for name in sorted(set(new.get("abstract", ())) - set(old.get("abstract", ()))):
        yield f"subclasses lack the new abstract method {name}"


def option_breaks(old, new, *, defaults=True):
    """Why a spec that fits the old options may fail, or mean something else."""
    if [row[0] for row in old] != [row[0] for row in new[: len(old)]]:
        yield "its options are gone or have moved"
        return
    for (name, required, default, choices), now in zip(old, new, strict=False):
        if not required and (now[1] or (defaults and now[2] != default)):
            yield f"the default of {name} has changed"
        if now[3] and not set(choices) <= set(now[3]):
            yield f"{name} has lost a choice"
    for name, required, *_ in new[len(old) :]:
        if required:
            yield f"the new option {name} has no default"
