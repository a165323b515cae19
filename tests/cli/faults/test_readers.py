"""What is written reads back, and any other bytes give a result or a clear error."""

import json
import re
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmproof.claims import patch
from mmproof.claims.catalog import built_in
from mmproof.errors import InputError
from mmproof.files import read_text
from mmproof.kernel.compare import conform_file
from mmproof.kernel.format import as_text, read_recording
from mmproof.kernel.models import Models
from mmproof.kernel.recording import FILE, Step
from mmproof.kernel.stored import StoredScenario, load
from mmproof.machine.operations import (
    Advise,
    DontNeed,
    Mmap,
    Munmap,
    Open,
    Read,
    Reclaim,
    Touch,
    WillNeed,
)
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

LARGEST = 2**63 - 1
COUNTS = st.integers(0, LARGEST)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
NEWLINES = st.sampled_from(["\n", "\r\n", "\r"])
SOURCE = "from mmproof import U64\n\nclass Mine:\n    name = 'é'\n    def f(self, n): return [n]\n"
with (Path(__file__).parents[2] / "recordings/6.12-ext4.jsonl").open() as recorded:
    SAMPLE = json.loads(recorded.readline())
    del SAMPLE["ops"][4:]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("readers") / "a fïle"


@st.composite
def scenarios(draw):
    def seen():
        edges = sorted(draw(st.sets(COUNTS, max_size=4)))
        pairs = zip(edges[::2], edges[1::2], strict=False)
        runs = tuple((start, end - start) for start, end in pairs)
        return {"resident": runs, "min_seq": draw(st.none() | COUNTS)}

    fd, mapping = draw(st.integers(1, LARGEST)), draw(COUNTS)
    ops = (
        Open(fd, FILE),
        Read(fd, draw(COUNTS), draw(st.integers(0, 2**30))),
        draw(st.sampled_from([WillNeed, DontNeed]))(0, draw(COUNTS), draw(COUNTS)),
        Advise(fd, draw(st.sampled_from(Pattern))),
        Mmap(mapping, fd, Advice.RANDOM, draw(st.booleans())),
        Touch(mapping, 0),
        Munmap(mapping),
        Reclaim(draw(COUNTS)),
    )
    return msgspec.structs.replace(
        load(msgspec.convert(SAMPLE, StoredScenario)),
        id=draw(st.text(max_size=20)),
        file_bytes=draw(st.integers(1, LARGEST)),
        ops=tuple(Step(op, **seen()) for op in ops[: draw(st.integers(1, len(ops)))]),
    )


@st.composite
def mutated(draw, text):
    data = bytearray(text.encode(draw(st.just("utf-8") | ENCODINGS)))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.integers(0, 8))] = draw(st.binary(max_size=4))
    return bytes(data)


@st.composite
def with_an_odd_field(draw):
    document = json.loads(json.dumps(SAMPLE))
    part = draw(st.sampled_from([document, *document["ops"]]))
    numbers = st.sampled_from([-1, 0, 1, 4095, 2**22, 2**31, LARGEST, LARGEST + 1])
    values = numbers | st.none() | st.floats() | st.text(max_size=4) | st.lists(st.lists(numbers))
    part[draw(st.sampled_from(sorted(part)))] = draw(values)
    return json.dumps(document).encode()


def assert_names_the_line(error, path):
    assert re.match(rf"{re.escape(str(path))}:\d+: \S", str(error))


@pytest.mark.slow
@given(st.lists(scenarios(), min_size=1, max_size=2), ENCODINGS, NEWLINES)
def test_a_recording_reads_back(path, written, encoding, newline):
    path.write_text(as_text(written), encoding, newline=newline)
    # As tuples, operations of two kinds can be equal.
    assert repr(list(read_recording(path))) == repr(list(enumerate(written, start=1)))


@pytest.mark.parametrize(
    "inputs",
    [st.binary(), mutated(json.dumps(SAMPLE)), with_an_odd_field()],
    ids=["arbitrary", "mutated", "odd-field"],
)
@given(data=st.data())
def test_any_recording_is_compared_or_refused(path, inputs, data):
    path.write_bytes(data.draw(inputs))
    try:
        assert list(conform_file(path, Models(built_in())))
    except InputError as error:
        assert_names_the_line(error, path)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\r")), ENCODINGS, NEWLINES)
def test_the_text_of_a_change_reads_back(path, rest, encoding, newline):
    path.write_text(SOURCE + rest, encoding, newline=newline)
    assert read_text(path, patch.MAX_BYTES) == SOURCE + rest


@pytest.mark.filterwarnings("ignore::SyntaxWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("inputs", [st.binary(), mutated(SOURCE)], ids=["arbitrary", "mutated"])
@given(data=st.data())
def test_any_change_is_compiled_or_refused(path, inputs, data):
    path.write_bytes(data.draw(inputs))
    with pytest.MonkeyPatch.context() as patching, pytest.raises(InputError) as refusal:
        # Nothing is run, so even a file that compiles is refused: it defines no policy.
        patching.setattr(patch, "exec", lambda *_: None, raising=False)
        patch.load_patch(path)
    assert_names_the_line(refusal.value, path)
    assert str(refusal.value).isprintable()
