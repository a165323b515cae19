"""Hypothesis profiles: a quick, seeded default, and `pytest --hypothesis-profile=deep`."""

from hypothesis import HealthCheck, settings


def pytest_configure(config):
    common = {
        # Without a seed on the command line, each test has a fixed one.
        "derandomize": config.getoption("hypothesis_seed") is None,
        "database": None,
        "deadline": None,
        "suppress_health_check": [HealthCheck.too_slow],
    }
    settings.register_profile("quick", max_examples=40, stateful_step_count=20, **common)
    settings.register_profile("deep", max_examples=2_000, stateful_step_count=40, **common)
    settings.load_profile(config.getoption("hypothesis_profile") or "quick")
