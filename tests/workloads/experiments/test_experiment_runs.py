"""Each shipped experiment shows its patch's effect. The long ones are shortened."""

import pytest

from mmproof.errors import InputError
from mmproof.workloads.experiments import runner


def test_the_reads_that_hit_every_mark(run):
    runs = run("every-mark")
    assert runs["legacy"].figure("pages_read") == 20
    assert runs["on-demand"].figure("pages_read") == 284
    assert runs["on-demand"].figure("ios") == 11
    assert runs["on-demand"].figure("misses") == 1


def test_on_demand_readahead_keeps_its_ios_large_under_thrashing(run):
    runs = run(
        "slow-streams",
        ("ticks = 5000", "ticks = 1250"),
        ("memory_pages = 3277", "memory_pages = 820"),
        ("copies = 20", "copies = 5"),
    )
    legacy, on_demand = (each.figure("smallest_average_io_kb") for each in runs.values())
    assert on_demand > 4 * legacy
    assert {each.figure("pages_asked") for each in runs.values()} == {250 * (1 + 2 + 3 + 4 + 5)}


def test_the_repair_protects_slow_readers_as_well_as_the_posted_patch(run):
    """Saving each page only once would also end pinning, but would fail both comparisons."""
    runs = run("fast-and-slow", ("[1, 2, 3, 4, 5]", "[1]"), ("40_000", "15_000"))
    lost = {name: each.figure("slow.evicted_unread") for name, each in runs.items()}
    for repair in ("repaired", "budget"):
        assert 0 < lost[repair] <= 1.05 * lost["posted"]
        assert lost[repair] <= lost["unprotected"] / 3
    assert len({each.figure("slow.pages_asked") for each in runs.values()}) == 1


def test_executable_pages_survive_the_file_server(run):
    runs = run(
        "file-server",
        ("ticks = 1220", "ticks = 340"),
        ("memory_pages = 4660", "memory_pages = 900"),
        ("per_tick = 26.4", "per_tick = 26.4\ncopies = 0"),
        ("per_tick = 0.44", "per_tick = 0.44\ncopies = 0"),
        ("per_tick = 2.64", "per_tick = 11"),
    )
    assert runs["after"].figure("major_faults") < runs["before"].figure("major_faults") / 2
    assert runs["after"].figure("server.major_faults") == 0


def test_mapped_pages_add_to_the_pressure_on_slab(run):
    runs = run(
        "slab-pressure",
        ("20_000", "3_000"),
        ("10_000", "1_500"),
        ("2048", "512"),
        (
            "[variants.few-look-ups]\nactors.names.per_tick = 0.25\npublished.slab_scan_ratio = 1",
            "",
        ),
    )
    assert 0.9 < runs["read"].figure("slab_scan_ratio") < 1.5
    assert runs["mapped"].figure("slab_scan_ratio") > 1.4 * runs["read"].figure("slab_scan_ratio")


def test_tiers_protect_a_hot_set_from_a_stream(run):
    runs = run("hot-set", ("16_000", "1_600"), ("4_000", "800"), ("1024", "128"), ("512", "64"))
    assert runs["tiers"].figure("hot.misses") < runs["no-tiers"].figure("hot.misses") / 2
    assert {each.figure("stream.pages_read") for each in runs.values()} == {800}


def test_a_warm_up_is_not_counted(run):
    runs = run("every-mark", ("ticks = 11", "ticks = 11\nwarm_up = 10"))
    assert runs["on-demand"].figure("pages_read") == 32


def test_a_run_that_reads_too_much_is_stopped(run, monkeypatch):
    monkeypatch.setattr(runner, "MAX_PAGES_READ", 100)
    with pytest.raises(InputError, match="variant on-demand: past the limit of 100 pages"):
        run("every-mark")


def test_a_window_larger_than_memory_is_cut_short(run):
    runs = run(
        "fast-and-slow",
        ("[1, 2, 3, 4, 5]", "[1]"),
        ("40_000", "640"),
        ("memory_pages = 512", "memory_pages = 64"),
        ("window = 32", "window = 128"),
        ("copies = 4", "copies = 0"),
    )
    figures = runs["unprotected"].figures
    assert (figures["ios"], figures["pages_read"], figures["evicted_unread"]) == (10, 640, 0)
