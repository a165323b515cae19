"""What is left of the promises to a sequential reader.

The end of the file moves a window's mark, and the windows that follow from that mark read nothing
and keep no order. So these claims stop where readahead reaches the last page.
"""

from collections.abc import Callable

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.sequential import adjoins, reader_finds_its_page, windows_keep
from mmproof.claims.readahead.streams import FolioStream, OneStream, StreamStep, Succession
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.linux_6_12 import Linux612


def keep_in_file(rule: Callable[[Succession], bool], step: StreamStep) -> bool:
    is_short_of_end = step.settings.file_pages - 1 not in step.before.machine.cache.cached
    assume(is_short_of_end, "Readahead has not yet reached the last page of the file.")
    return windows_keep(rule, step)


def assume_above_one(step: StreamStep) -> None:
    assume(step.settings.ra_pages > 1, "The maximum is more than one page.")


def grows_before_trim(last: Succession) -> bool:
    return last.new.size + last.new.trimmed >= last.size


@always(
    "readahead.windows-adjoin-in-file",
    OneStream,
    source="The true form of readahead.windows-adjoin on Linux 6.1",
)
def windows_adjoin_in_file(policy: Filemap, step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended, at any maximum.
    Each is read just as it is asked for.
    """
    return keep_in_file(adjoins, step)


@always(
    "readahead.windows-adjoin-above-one",
    OneStream,
    source="The true form of readahead.windows-adjoin since Linux 6.12",
)
def windows_adjoin_above_one(policy: Filemap, step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended.
    Each is read just as it is asked for.
    """
    assume_above_one(step)
    return keep_in_file(adjoins, step)


@always(
    "readahead.windows-never-shrink",
    OneStream,
    role="rule",
    source="The true form of readahead.windows-monotone on Linux 6.1 and 6.12",
)
def windows_never_shrink(policy: Filemap, step: StreamStep) -> bool:
    """No window of a stream is smaller than the last.
    Each is read just as it is asked for.
    """
    assume_above_one(step)
    return keep_in_file(lambda last: last.new.size >= last.size, step)


@always(
    "readahead.windows-never-shrink-before-trim",
    OneStream,
    source="The true form of readahead.windows-monotone on Linux 6.18",
)
def windows_never_shrink_before_trim(policy: Filemap, step: StreamStep) -> bool:
    """No window of a stream is smaller than the last, before its end is trimmed for alignment.
    Each is read just as it is asked for.
    """
    assume_above_one(step)
    return keep_in_file(grows_before_trim, step)


@always(
    "readahead.folio-windows-monotone",
    FolioStream,
    source="The true form of readahead.windows-monotone, with large folios",
)
def folio_windows_monotone(policy: Linux612, step: StreamStep) -> bool:
    """With large folios too, a stream's windows adjoin, and never shrink before the trim.
    Each is read just as it is asked for.
    """
    assume_above_one(step)
    return keep_in_file(lambda last: adjoins(last) and grows_before_trim(last), step)


@always(
    "readahead.stream-keeps-pipeline-above-one",
    OneStream,
    source="The true form of readahead.stream-keeps-pipeline since Linux 6.1",
)
def stream_keeps_pipeline_above_one(policy: Filemap, step: StreamStep) -> bool:
    """Once a lone stream has had a window, each page is fetched before it is wanted."""
    assume_above_one(step)
    return reader_finds_its_page(step)
