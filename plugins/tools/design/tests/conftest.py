import pytest


@pytest.fixture
def no_recipes(monkeypatch):
    """Searching for them takes longer than all else does, and they have tests of their own."""
    monkeypatch.setattr("distill_recipes.find_recipes", lambda *_, **__: [])
