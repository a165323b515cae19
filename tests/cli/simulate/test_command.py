"""The options of `mmproof simulate`."""

from pathlib import Path

import pytest

from mmproof.cli import simulate_settings
from mmproof.errors import InputError
from mmproof.kernel.host import Host, Unfit

STREAM = "sequential:size=1M"
ONE_READ = "offset,length\n0,4096\n"


def test_a_first_read_of_one_page_brings_in_four(runs):
    [run] = runs("-", "--file-size=1M", stdin=ONE_READ)
    assert (run["bytes_asked"], run["pages_read"], run["prefetched_unused"]) == (4096, 4, 3)
    assert (run["io_sizes"], run["blocking_misses"]) == ({"16384": 1}, 1)
    assert run["settings"]["file_size"] == 2**20


def test_sizes_take_suffixes(runs):
    [run] = runs("--pattern", STREAM, "--read-ahead-kb=1M", "--memory=1.5MiB", "--lru=MGLRU")
    settings = run["settings"]
    assert (settings["read_ahead_kb"], settings["memory"]) == (1024, 3 * 2**19)
    assert run["unrecorded"] == []


def test_a_file_wins_over_the_pattern_of_its_name(runs):
    Path("random").write_text(ONE_READ)
    assert runs("random")[0]["requests"] == 1


def test_columns_map_a_layout(runs):
    [run] = runs("-", "--columns=offset=2:sectors,length=1", stdin="8192,80\n")
    assert (run["bytes_asked"], run["files"][0]["size"]) == (8192, 80 * 512 + 8192)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--kernel=6.1 --large-folios", "6.1 has no model with large folios"),
        ("--kernel=7", "unknown kernel '7'"),
        ("--memory=lots", "--memory 'lots' is not a size"),
        ("--memory=-1", "is not a size"),
        ("--read-ahead-kb=1,024", "'024' is not a size"),
        ("--read-ahead-kb=100B", "not a whole number of KiB"),
        ("--read-ahead-kb=64,", "has an empty value"),
        ("--file-size=4,194,304", "commas make a sweep"),
        ("--folios=huge", "neither small nor large"),
        ("--jobs=0", "at least 1"),
        ("--timeout=nan", "--timeout must be above 0"),
        ("--explain --kernel=6.1,6.12", "follows one local run"),
        ("--pattern=random", "give one workload"),
        ("--columns=msr", "a pattern has none"),
        ("--like=missing", "--like missing: No such file"),
        ("--plot=plot.bmp", "must end in .png"),
        ("--csv=.", "it is a folder"),
        ("--csv=a.svg --plot=a.svg", "uses it already"),
    ],
)
def test_bad_options_are_refused(simulate, arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(STREAM, *arguments.split())


def test_the_trace_is_not_overwritten(simulate):
    Path("trace.csv").write_text(ONE_READ)
    with pytest.raises(InputError, match="uses it already"):
        simulate("trace.csv", "--csv=./trace.csv")
    assert Path("trace.csv").read_text() == ONE_READ


@pytest.mark.parametrize(
    ("release", "fs", "options", "expected"),
    [
        ("6.12.9", "ext4", [], ("6.12", 4096, 512, False)),
        ("6.14.0-generic", "xfs", [], ("6.12", 4096, 512, True)),
        ("6.18.1", "ext4", ["--read-ahead-kb=64", "--folios=small"], ("6.18", 64, 512, False)),
        ("6.18.1", "ext4", ["--kernel=6.1"], ("6.1", 4096, 512, False)),
        ("5.10.0", "xfs", [], ("6.1", 4096, 512, False)),
    ],
)
def test_like_copies_a_device_and_options_win(runs, monkeypatch, release, fs, options, expected):
    host = Host(Path(), release, fs, Path("sda"), read_ahead_kb=4096, max_sectors_kb=512)
    monkeypatch.setattr(simulate_settings, "host_of", lambda folder: host)
    [run] = runs(STREAM, "--like=.", *options)
    names = ("kernel", "read_ahead_kb", "max_sectors_kb", "large_folios")
    assert tuple(map(run["settings"].get, names)) == expected
    assert list(Path().iterdir()) == []


def test_like_says_what_to_do_without_a_device(simulate, monkeypatch):
    def host_of(folder):
        raise Unfit("it is on tmpfs; give --dir a folder")

    monkeypatch.setattr(simulate_settings, "host_of", host_of)
    with pytest.raises(InputError, match="on tmpfs; give --read-ahead-kb"):
        simulate(STREAM, "--like=.")


def test_a_users_policy_runs_on_its_own_kernel_and_cannot_spoil_the_json(runs, policy):
    [run] = runs(STREAM, policy("print('noise'); return 4"))
    assert (run["settings"]["kernel"], run["settings"]["policy"]) == ("6.1", "readahead@mine")
    assert run["io_sizes"] == {"16384": 64}


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [[], ["--read-ahead-kb=64,128"]], ids=["one", "sweep"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 // 0", "mine.py:5: the policy led to ZeroDivisionError"),
        ("raise SystemExit", "mine.py:5: the policy led to SystemExit"),
        ("return None", "mine.py: the policy led to TypeError"),
        ("while True: pass", "mine.py:5: get_next_ra_size did not return in 0.2 s"),
    ],
)
def test_a_broken_policy_gets_a_line(simulate, policy, monkeypatch, sweep, body, message):
    monkeypatch.setattr("mmproof.claims.guard.CALL_TIMEOUT", 0.2)
    with pytest.raises(InputError, match=message):
        simulate(STREAM, policy(body), *sweep)


def test_a_policy_that_no_run_uses_is_refused(simulate, policy):
    with pytest.raises(InputError, match="which these settings do not use"):
        simulate(STREAM, policy("return 4"), "--kernel=6.12")


@pytest.mark.slow
def test_each_end_of_the_range_is_a_run(runs):
    pattern = ("random:size=8M,via=mmap,count=3000", "--memory=2M")
    [run] = runs(*pattern)
    each = runs(*pattern, "--timing", ",".join(run["pages_read_by_timing"]), "--jobs=1")
    pages = [it["pages_read"] for it in each]
    assert run["pages_read_range"] == [min(pages), max(pages)] != [pages[0]] * 2
    assert run["pages_read"] == pages[0]
    assert "depends on time" in run["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize("lru", ["twolist", "mglru"])
def test_a_cold_heap_goes_to_swap_unless_swappiness_is_0(runs, lru):
    pattern = "random:size=3M,count=8000,anon=2M,share=0%,via=mmap"
    never, eager = runs(pattern, "--memory=4M", "--swap=8M", "--swappiness=0,200", f"--lru={lru}")
    assert never["pages_swapped_out"] == 0 < eager["pages_swapped_out"]
    assert eager["pages_read"] < never["pages_read"]
