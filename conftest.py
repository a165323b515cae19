"""Hypothesis profiles: a quick, seeded default, and `pytest --hypothesis-profile=deep`.

The deep profile is a search and no test suite. It takes a new seed unless it is given one, runs on
every core, and leaves out the tests that draw nothing at random.
"""

import os
import secrets

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

SEED = "MMPROOF_DEEP_SEED"
"""How the workers of xdist come to share one."""


def is_deep(config):
    return config.getoption("hypothesis_profile") == "deep"


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    if is_deep(config):
        option = config.option
        if option.hypothesis_seed is None:
            option.hypothesis_seed = os.environ.setdefault(SEED, str(secrets.randbits(32)))
        is_worker = "PYTEST_XDIST_WORKER" in os.environ
        if not is_worker and getattr(option, "numprocesses", 0) is None:
            option.numprocesses, option.dist = "auto", "worksteal"
        option.verbose += 1  # A line for each search, as it ends.
    return (yield)


def pytest_configure(config):
    common = {
        # Without a seed, each test has a fixed one.
        "derandomize": config.getoption("hypothesis_seed") is None,
        "database": None,
        "deadline": None,
        "suppress_health_check": [HealthCheck.too_slow],
    }
    settings.register_profile("quick", max_examples=40, stateful_step_count=20, **common)
    settings.register_profile("deep", max_examples=2_000, stateful_step_count=40, **common)
    settings.load_profile(config.getoption("hypothesis_profile") or "quick")


def pytest_report_header(config):
    return [_repeat(config)] if is_deep(config) else []


def pytest_terminal_summary(terminalreporter, config):
    if is_deep(config):
        terminalreporter.write_line(_repeat(config))


def _repeat(config):
    return f"deep search; to repeat it: --hypothesis-seed={config.getoption('hypothesis_seed')}"


def pytest_collection_modifyitems(config, items):
    """A test that is named on the command line is run, whatever it is."""
    if is_deep(config) and config.args_source is not pytest.Config.ArgsSource.ARGS:
        others = [item for item in items if not _searches(item)]
        config.hook.pytest_deselected(items=others)
        items[:] = filter(_searches, items)


def _searches(item):
    return "run_machine" in item.fixturenames or is_hypothesis_test(item.obj)
