import pytest

from mmproof.workloads.experiments import find_experiment, read_experiment, run_experiment


@pytest.fixture
def edited(tmp_path):
    """A copy of a shipped experiment, with each old text replaced by a new one."""

    def edit(name, *changes):
        text = find_experiment(name).read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "copy.toml"
        path.write_text(text)
        return path

    return edit


@pytest.fixture
def run(edited):
    """The runs of such a copy, by variant."""

    def run(name, *changes):
        runs = run_experiment(read_experiment(edited(name, *changes)))
        return {each.variant.name: each for each in runs}

    return run
