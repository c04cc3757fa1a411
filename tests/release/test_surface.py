"""Whatever a release offered is still there. Additions are allowed."""

import re

import pytest

from release import first, second, surface
from release.points import recorded


@pytest.fixture(params=[first, second], ids=lambda release: release.COMMIT)
def release(request):
    return request.param


@pytest.fixture
def offered(release):
    return recorded(release, "surface")


def breaks(old, new, compare):
    found = [f"{name} is gone" for name in old if name not in new]
    for name in old.keys() & new.keys():
        found += [f"{name}: {reason}" for reason in compare(name, old[name], new[name])]
    return sorted(found)


def test_functions_and_classes(release, offered):
    names = surface.names(release.MODULES)
    assert breaks(offered["names"], names, lambda _, *both: surface.name_breaks(*both)) == []


def test_specs_and_their_options(offered):
    def compare(name, old, new):
        return surface.option_breaks(old, new, defaults=name not in surface.TUNED)

    assert breaks(offered["specs"], surface.specs(), compare) == []


def test_commands_and_their_flags(release, offered):
    def compare(_, old, new):
        return [f"{flag} is gone or has changed" for flag in old if new.get(flag) != old[flag]]

    assert breaks(offered["flags"], surface.flags(release.COMMANDS), compare) == []


def as_a_miss(paths, released):
    """The paths of one answer of `design`, which may have improved on a release's miss."""
    if ".best: dict" in paths and ".nearest: dict" in released:
        # The target is met, so the best stands for the nearest, and nothing limits it.
        paths = [*paths, *(path.replace(".best", ".nearest", 1) for path in paths)]
        paths += [path for path in released if path.startswith(".limits[]")]
    # Another protocol may have null where the release's had an object. The key must be there, and
    # the object must be whole in some candidate of this answer's front.
    in_front = [path.replace(".front[].", ".nearest.") for path in paths]
    return {*paths, *(path for path in in_front if re.match(r"(\.\w+){0,2}", path)[0] in paths)}


@pytest.mark.slow
def test_json_keys_and_csv_columns(release, offered):
    def compare(_, old, new):
        return [f"{path} is gone" for path in old if path not in new]

    outputs, columns = surface.outputs(release.JSON_LINES), offered["lists"]["csv"]
    now = {
        line: as_a_miss(paths, offered["json"].get(line, []))
        if line.startswith("design")
        else paths
        for line, paths in outputs["json"].items()
    }
    assert breaks(offered["json"], now, compare) == []
    assert outputs["csv"][: len(columns)] == columns  # scripts also take columns by position


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: None, None),
        (lambda a=0, b=1, d=3: None, None),
        (lambda a, *, d=3: None, "b is gone"),
        (lambda a, c=2, b=1, *, d=3: None, "b has moved"),
        (lambda a, *, b=1, d=3: None, "b has become KEYWORD_ONLY"),
        (lambda a, b=2, *, d=3: None, "the default of b was 1, and is 2"),
        (lambda a, b=1, *, d: None, "the default of d was 3, and is None"),
        (lambda a, b=1, *, d=3, e: None, "the new parameter e has no default"),
    ],
)
def test_the_guard_tells_additions_from_breaks(new, reason):
    old = surface.parameters(lambda a, b=1, *, d=3: None)
    assert next(surface.parameter_breaks(old, surface.parameters(new)), None) == reason
