import pytest


def seeds(count, *, first=0, quick=3):
    """Seeds for a property test. Those after the first few run only with --sweeps."""
    return [
        pytest.param(first + at, marks=[pytest.mark.sweep] * (at >= quick)) for at in range(count)
    ]
