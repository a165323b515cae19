"""Live runs: their logic on models that play the kernel, and the real thing where it fits."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform
from mmproof.kernel.format import check_scenario
from mmproof.kernel.generate import generate
from mmproof.kernel.host import Host, Unfit, host_of
from mmproof.kernel.live import Trial
from mmproof.kernel.models import Models
from mmproof.kernel.predict import predict
from mmproof.kernel.recorder import recorder_on
from mmproof.machine.operations import Read

IMAGINARY = Host(Path(), "6.18.1", "ext4", Path(), 128, 1280, large_folios=True)


def kernel(series):
    def record(scenario):
        predictions = predict(scenario, built_in().policy(f"readahead@{series}"))
        steps = zip(scenario.ops, predictions, strict=True)
        return replace(scenario, ops=tuple(replace(op, resident=p[0].resident) for op, p in steps))

    return record


def judge(scenario):
    return conform(scenario, Models(built_in())).mismatch


def noisy(runs):
    """A kernel whose first runs are each wrong in a way of their own."""
    noise = iter(range(runs))

    def record(scenario):
        for page in noise:
            return replace(scenario, ops=(replace(scenario.ops[0], resident=((10**6 + page, 1),)),))
        return kernel("6.18")(scenario)

    return record


@pytest.mark.parametrize("read_ahead_kb", [0, 128, 2**20])
def test_scenarios_are_valid_and_follow_from_the_seed(read_ahead_kb):
    host = IMAGINARY._replace(read_ahead_kb=read_ahead_kb)
    scenarios = list(generate(host, 1, 30))
    for scenario in scenarios:
        check_scenario(scenario)
    assert list(generate(host, 1, 12)) == scenarios[:12]
    assert next(generate(host, 2, 1)).ops != scenarios[0].ops


def test_a_wrong_model_is_found_and_shrunk():
    trial = Trial(kernel("6.12"), judge)
    found = filter(None, (trial.run(each)[1] for each in generate(IMAGINARY, 0, 12)))
    latest = max(found, key=lambda mismatch: mismatch.step)
    shrunk = trial.shrink(latest).scenario
    assert len(shrunk.ops) <= 3 < latest.step
    assert kernel("6.12")(shrunk) == shrunk
    assert judge(shrunk).step == len(shrunk.ops)


def test_a_mismatch_that_does_not_repeat_is_not_believed():
    trial = Trial(noisy(2), judge)
    assert trial.run(next(generate(IMAGINARY, 0, 1)))[1] is None
    assert trial.unrepeated == 1


def test_runs_that_never_agree_are_timing_sensitive():
    _, mismatch = Trial(noisy(100), judge).run(next(generate(IMAGINARY, 0, 1)))
    assert mismatch.scenario.timing_sensitive


@pytest.fixture
def mounted(tmp_path):
    """A proc and a sys that put tmp_path on a partition with some filesystem."""
    if sys.platform != "linux" or os.sysconf("SC_PAGESIZE") != 4096:
        pytest.skip("needs Linux with pages of 4096 bytes")

    def mounted(fs):
        device = tmp_path.stat().st_dev
        number = f"{os.major(device)}:{os.minor(device)}"
        for name, text in {
            "proc/self/mountinfo": f"1 1 999:9 / / rw - xfs a rw\n2 1 {number} / /a rw - {fs} b rw",
            "sys/sda/queue/read_ahead_kb": "512\n",
            "sys/sda/queue/max_sectors_kb": "64\n",
            "sys/sda/sda1/partition": "1\n",
        }.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        (tmp_path / "sys/dev/block").mkdir(parents=True)
        (tmp_path / "sys/dev/block" / number).symlink_to("../../sda/sda1")
        return host_of(tmp_path, root=tmp_path)

    return mounted


def test_a_partition_has_the_settings_of_its_disk(mounted, tmp_path):
    if os.statvfs(tmp_path).f_frsize > 4096:
        pytest.skip("needs blocks of at most a page")
    host = mounted("ext4")
    assert (host.fs, host.read_ahead_kb, host.max_sectors_kb) == ("ext4", 512, 64)


@pytest.mark.parametrize("fs", ["tmpfs", "overlay"])
def test_unfit_filesystems_are_named(mounted, fs):
    with pytest.raises(Unfit, match=f"is on {fs}, which"):
        mounted(fs)


def test_another_system_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(Unfit, match="needs Linux, and this system is darwin"):
        host_of(tmp_path)


def test_an_unknown_kernel_is_named(mmproof, monkeypatch):
    unknown = IMAGINARY._replace(release="7.3.0-rc1")
    monkeypatch.setattr("mmproof.cli.conform_live.host_of", lambda folder: unknown)
    status, _, errors = mmproof("conform", "--live")
    assert status == 2
    assert "7.3.0-rc1" in errors and "6.1, 6.12, 6.18 (--kernel" in errors


def test_the_running_kernel_matches(series, mmproof, tmp_path):
    options = "--kernel", series, "--count", 4, "--json", "--record", "all"
    status, output, _ = mmproof("conform", "--live", *options)
    assert (status, json.loads(output)["total"]) == (0, 4), output
    assert [path.name for path in tmp_path.iterdir()] == ["all"]
    assert mmproof("conform", "all", "--kernel", series)[0] == 0


def test_a_live_mismatch_is_saved_as_a_recording(host, series, mmproof, monkeypatch):
    if not host.large_folios:
        pytest.skip("the models differ this early only with large folios")
    other = "6.12" if series == "6.18" else "6.18"
    reads = tuple(Read(0, page * 4096, 4096) for page in (90, 0, 1))
    scenario = host.scenario("short", 100 * 4096, reads)
    monkeypatch.setattr("mmproof.cli.conform_live.generate", lambda *_: [scenario])
    status, output, _ = mmproof("conform", "--live", "--kernel", other, "--save", "kept")
    assert status == 1 and "step 1 of 1: read page 0" in output
    assert mmproof("conform", "kept", "--kernel", series)[0] == 0
    assert mmproof("conform", "kept", "--kernel", other)[0] == 1


def test_waiting_without_cachestat(host, series, monkeypatch, tmp_path):
    header = tmp_path / "old.h"
    header.write_text("#include <sys/syscall.h>\n#undef SYS_cachestat\n#define SYS_cachestat -1\n")
    monkeypatch.setenv("CC", f"cc -include '{header}'")
    scenario = replace(host.scenario("one", 100 * 4096, (Read(0, 0, 4096),)), kernel=series)
    with recorder_on(host) as recorder:
        assert Trial(recorder.record, judge).run(scenario)[1] is None


def files_open_in(folder):
    """By any process: the recorder is one of its own."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [link.readlink() for link in (process / "fd").iterdir()]
    return [path for path in found if path.is_relative_to(folder.resolve())]


@pytest.mark.slow
@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(series, tmp_path, interrupt):
    command = [sys.executable, "-m", "mmproof", "conform", "--live", "--count", "100000"]
    command += ["--kernel", series]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        try:
            while process.poll() is None and not files_open_in(tmp_path):
                time.sleep(0.02)
            process.send_signal(interrupt)
            said = process.communicate(timeout=120)[1]
            assert said in (b"mmproof: interrupted\n", b"mmproof: terminated\n")
        finally:
            process.kill()
    assert process.returncode == 128 + interrupt
    assert list(tmp_path.iterdir()) == files_open_in(tmp_path) == []
