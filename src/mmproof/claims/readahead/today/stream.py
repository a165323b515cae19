"""What is left of the promises to a sequential reader.

The end of the file moves a window's mark, and the windows that follow from that mark read nothing
and keep no order. So these claims stop where readahead reaches the last page.
"""

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.sequential import reader_finds_its_page, successions
from mmproof.claims.readahead.streams import FolioStream, OneStream, StreamStep, Succession
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.linux_6_12 import Linux612

_IN_FILE = "Readahead has not yet reached the last page of the file."
_ABOVE_ONE = f"The maximum is at least 2. {_IN_FILE}"


def successions_in_file(step: StreamStep, least_maximum: int) -> tuple[Succession, ...]:
    assume(step.settings.ra_pages >= least_maximum)
    assume(step.settings.file_pages - 1 not in step.before.machine.cache.cached)
    return successions(step)


def adjoins(last: Succession) -> bool:
    return last.new.start == last.end


def grows_before_trim(last: Succession) -> bool:
    return last.new.size + last.new.trimmed >= last.size


@always(
    "readahead.windows-adjoin-in-file",
    OneStream,
    source="The true form of readahead.windows-adjoin on Linux 6.1",
    assumes=_IN_FILE,
)
def windows_adjoin_in_file(policy: Filemap, step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended, at any maximum."""
    return all(adjoins(each) for each in successions_in_file(step, 1))


@always(
    "readahead.windows-adjoin-above-one",
    OneStream,
    source="The true form of readahead.windows-adjoin since Linux 6.12",
    assumes=_ABOVE_ONE,
)
def windows_adjoin_above_one(policy: Filemap, step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended."""
    return all(adjoins(each) for each in successions_in_file(step, 2))


@always(
    "readahead.windows-never-shrink",
    OneStream,
    source="The true form of readahead.windows-monotone on Linux 6.1 and 6.12",
    assumes=_ABOVE_ONE,
)
def windows_never_shrink(policy: Filemap, step: StreamStep) -> bool:
    """No window of a stream is smaller than the last."""
    return all(each.new.size >= each.size for each in successions_in_file(step, 2))


@always(
    "readahead.windows-never-shrink-before-trim",
    OneStream,
    source="The true form of readahead.windows-monotone on Linux 6.18",
    assumes=_ABOVE_ONE,
)
def windows_never_shrink_before_trim(policy: Filemap, step: StreamStep) -> bool:
    """No window of a stream is smaller than the last, before its end is trimmed for alignment."""
    return all(grows_before_trim(each) for each in successions_in_file(step, 2))


@always(
    "readahead.folio-windows-monotone",
    FolioStream,
    source="The true form of readahead.windows-monotone, with large folios",
    assumes=_ABOVE_ONE,
)
def folio_windows_monotone(policy: Linux612, step: StreamStep) -> bool:
    """With large folios too, a stream's windows adjoin, and never shrink before the trim."""
    return all(adjoins(each) and grows_before_trim(each) for each in successions_in_file(step, 2))


@always(
    "readahead.stream-keeps-pipeline-above-one",
    OneStream,
    source="The true form of readahead.stream-keeps-pipeline since Linux 6.1",
    assumes="The maximum is at least 2.",
)
def stream_keeps_pipeline_above_one(policy: Filemap, step: StreamStep) -> bool:
    """Once a lone stream has had a window, each page is fetched before it is wanted."""
    assume(step.settings.ra_pages >= 2)
    return reader_finds_its_page(step)
