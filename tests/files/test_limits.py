"""Oversized, deep and damaged files: every outcome is a value or an InputError."""

import bz2
import gzip
import json
import lzma
import os
import random
import struct
import tracemalloc
import warnings

import numpy as np
import pytest

import tensorts as ts
from tensorts.files.rds import r_objects
from tensorts.files.stored import packer
from tests.files.helpers import R_FILES, holiday_series
from tests.helpers import fit_of, labelled, series

#: Raise it for a long run.
ROUNDS = int(os.environ.get("TENSORTS_FUZZ_ROUNDS", "60"))


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    return ints(9, len(text)) + text


def compact(kind, length):
    about = ints(2, 1) + string(kind) + ints(254)
    return ints(238) + about + ints(14, 3) + struct.pack(">3d", length, 1, 1) + ints(254)


HEADER = b"X\n" + ints(2, 0x40202, 0x20300)


@pytest.fixture
def read(tmp_path):
    def run(data):
        (tmp_path / "file").write_bytes(data)
        return (ts.read_rdata if data.startswith(b"RD") else ts.read_rds)(tmp_path / "file")

    return run


def assert_refused_in_little_memory(read, data):
    read(HEADER + ints(254))  # The imports are not counted.
    tracemalloc.start()
    try:
        with pytest.raises(ts.TooLargeError, match="set_memory_limit") as caught:
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()
    assert isinstance(caught.value, ts.InputError)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_small_file_that_expands_to_gigabytes(read, compress):
    data = compress(HEADER + ints(14, 2**29)) + compress(bytes(2**20)) * 2**12
    assert_refused_in_little_memory(read, data)


@pytest.mark.parametrize(
    "body",
    [
        *(ints(kind, 2**31 - 1) for kind in (10, 13, 14, 15, 16, 19, 24, 7)),
        ints(14, -1, 2**20, 0),
        ints(16, 1, 9, 2**31 - 1),
        compact(b"compact_intseq", 2e9),
        compact(b"compact_realseq", 1e15),
        ints(16, 20_000) + string(b"x" * 50_000) + string(b"") * 19_999,
    ],
    ids=range(13),
)
def test_huge_declared_lengths(read, body):
    assert_refused_in_little_memory(read, HEADER + body)


def test_the_limit_is_on_the_whole_file_and_can_be_raised(read, tmp_path):
    data = HEADER + ints(19, 20) + compact(b"compact_intseq", 1e4) * 20
    ts.set_memory_limit(1e6)
    assert_refused_in_little_memory(read, data)
    with pytest.warns(ts.TensortsWarning, match=r"set_memory_limit\(\d+\)") as caught:
        ts.write_rds(np.ones(200_000), tmp_path / "big.rds")
    ts.set_memory_limit(int(str(caught[0].message).rpartition("(")[2][:-1]))
    assert ts.read_rds(tmp_path / "big.rds").sum() == 200_000
    ts.set_memory_limit(2e6)
    assert read(data)[19][-1] == 10_000


def test_nesting_and_cycles(read):
    assert str(read(HEADER + ints(19, 1) * 100 + ints(254))) == "[" * 100 + "None" + "]" * 100
    with pytest.raises(ts.InputError, match="more than 100 levels"):
        read(HEADER + ints(19, 1) * 101 + ints(254))
    for level in ints(19, 1), ints(6), ints(4, 0):
        with pytest.raises(ts.InputError, match="more than 10000 levels"):
            read(HEADER + level * 10**6)
    itself = 255 + (1 << 8)
    with pytest.warns(ts.TensortsWarning, match="environment"):
        assert read(HEADER + ints(19, 2, 4, 0, itself, itself, itself, 254, itself)) == [None] * 2
    for body in ints(itself), ints(255, -1), ints(14, -5):
        with pytest.raises(ts.InputError, match="damaged"):
            read(HEADER + body)


def with_layout(encoded, layout):
    note = encoded.attributes["tensorts"]
    note.value[1] = layout
    return r_objects.serialise(encoded)


def test_a_note_cannot_name_a_path_a_huge_type_or_code(read):
    xx = holiday_series()
    xx = xx.assign_coords(time=xx.indexes["time"].tz_localize("Asia/Tokyo"), cell=[1, 2])
    layout = packer.encode(xx).attributes["tensorts"].value[1]
    for old, new in [
        ("Asia/Tokyo", "../../a/file"),
        ('"float64"', '"U100000000"'),
        ('"int64"', '"U100000000"'),
        ('"zone": [', '"zone": ["offset", "__class__", 1, false], "was": ['),
        (layout, "[" * 10**5),
    ]:
        assert old in layout
        with pytest.raises(ts.InputError, match="cannot be restored"):
            read(with_layout(packer.encode(xx), layout.replace(old, new)))


def outcome(read, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            read(data)
        except ts.InputError:
            return "refused"
    return "value"


@pytest.mark.parametrize("name", ["times", "gzip", "xz-ascii", "fit"])
def test_fuzzed_bytes(read, name):
    ts.set_memory_limit(5e7)
    if name == "fit":
        whole = r_objects.serialise(packer.encode(fit_of("MLE", labelled(series()[:30]))))
    else:
        whole = (lzma if "xz" in name else gzip).decompress((R_FILES / f"{name}.rda").read_bytes())
    rng, outcomes = random.Random(1), set()
    words = [ints(n) for n in (*range(-1, 26), *range(238, 256), 2**31 - 1, -(2**31), 10**6)]
    for _ in range(ROUNDS):
        data, at = bytearray(whole), rng.randrange(len(whole))
        patch = rng.choice([rng.randbytes(1), rng.choice(words), b"7"])
        data[at : at + rng.choice([len(patch)] * 4 + [0, 8])] = patch
        outcomes.add(outcome(read, bytes(data)))
    assert outcomes == {"value", "refused"}


@pytest.mark.parametrize("name", ["MLE", "MARAC", "TenFM"])
def test_fuzzed_notes(read, name):
    def slots(item):
        pairs = item.items() if isinstance(item, dict) else enumerate(item[:3])
        for key, value in pairs:
            yield item, key
            yield from slots(value) if isinstance(value, dict | list) else ()

    encoded = packer.encode(fit_of(name, labelled(series()[:40]), demean=True))
    layout, rng, outcomes = encoded.attributes["tensorts"].value[1], random.Random(2), set()
    for _ in range(ROUNDS // 3):
        places = list(slots(tree := json.loads(layout)))
        (item, key), (other, its) = rng.sample(places, 2)
        twin = json.loads(json.dumps(other[its]))
        item[key] = rng.choice([None, -1, 10**12, 1e308, "", [], {}, [10**9] * 3, twin, twin])
        outcomes.add(outcome(read, with_layout(encoded, json.dumps(tree))))
    assert outcomes == {"value", "refused"}
