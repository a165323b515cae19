"""What `mmproof check` shows while it runs: a bar, and the headline once that is decided."""

import select
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mmproof.claims.headlines import headline_checks
from mmproof.engines.job import Job, Result
from mmproof.engines.results import combine
from mmproof.report import headline
from mmproof.report.screen import Screen, progress_bar


@contextmanager
def watching(
    jobs: list[Job], shows_headline: bool = False, all_engines: bool = True
) -> Iterator[Callable[[list[Result]], None]]:
    """A function to be called with the results so far."""
    total = sum(len(job.claims) for job in jobs)
    awaited = {(job.engine, claim, job.policy) for job in jobs for claim in job.urgent}
    with ExitStack() as bar:
        advance = bar.enter_context(progress_bar(total))

        def watch(results: list[Result]) -> None:
            nonlocal advance, shows_headline
            done = ((each.engine, each.finding.claim, each.policy) for each in results)
            if shows_headline and not awaited.difference(done):
                shows_headline = False
                bar.close()
                _show_headline(results, all_engines)
                advance = bar.enter_context(progress_bar(total))
            advance(results)

        yield watch


def _show_headline(results: list[Result], all_engines: bool) -> None:
    """A closed pipe would end the process before it has written its files, so beware of one."""
    output = select.poll()
    output.register(1, select.POLLOUT)
    if any(events & (select.POLLERR | select.POLLHUP) for _, events in output.poll(0)):
        return
    screen = Screen()
    with screen.at_once():
        headline.show(screen, combine(headline_checks(), results, all_engines))
