import pytest


@pytest.fixture
def no_recipes(monkeypatch):
    """Searching for them takes longer than all else does, and they have tests of their own."""
    monkeypatch.setattr("distill_recipes.find_recipes", lambda *_, **__: [])


@pytest.fixture
def no_limits(monkeypatch):
    """Finding them takes longer than the search does."""
    monkeypatch.setattr("distill_design.answer.find_remedies", lambda *_: None)
