import array
import ctypes
import itertools
import mmap
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import caco
import numpy as np
import pytest
import zfec

SPECS = [
    "rs k=10 m=4",
    "rs k=20 m=4 edition=2",
    "rs k=1 m=1",
    "lrc k=12 m=4",
    "clay k=4 m=2",
    "msr k=3 m=3",
    "carousel k=4 m=2 p=6",
    "tip k=4 m=3",
    "jerasure-cauchy-good k=4 m=2 packet=8",
]


def noise(length, seed=0):
    return random.Random(seed).randbytes(length)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("length", [0, 1, 1000, 300_001])
def test_the_data_comes_back_after_any_loss_that_the_code_survives(spec, length):
    codec, data, chance = caco.Codec(spec), noise(length), random.Random(length)
    shards = codec.encode(data)
    assert [len(shard) for shard in shards] == [codec.shard_len(length)] * (codec.k + codec.m)
    assert codec.verify(shards)
    for count in range(codec.tolerance + 1):
        lost = chance.sample(range(len(shards)), count)
        left = [None if i in lost else bytes(shard) for i, shard in enumerate(shards)]
        assert codec.decode(left, length) == data
        assert codec.decode(left, length // 3) == data[: length // 3]
        places = [bytearray(len(shards[0])) if shard is None else shard for shard in left]
        codec.reconstruct(places, lost)
        assert places == shards


@pytest.mark.parametrize(("k", "m"), [(1, 2), (3, 7), (10, 4), (100, 156)])
def test_zfec_writes_the_same_shards_and_reads_ours(k, m):
    codec, data = caco.Codec(f"zfec k={k} m={m}"), noise(k * 999)
    ours = codec.encode(data)
    theirs = zfec.Encoder(k, k + m).encode([bytes(shard) for shard in ours[:k]])
    assert ours == theirs
    kept = random.Random(k).sample(range(k + m), k)
    assert b"".join(zfec.Decoder(k, k + m).decode([bytes(ours[i]) for i in kept], kept)) == data
    assert codec.decode([it if i in kept else None for i, it in enumerate(theirs)], k * 999) == data


def test_any_buffer_is_its_bytes_in_c_order():
    codec, data = caco.Codec("rs k=3 m=2"), noise(240)
    grid = np.frombuffer(data, np.uint16).reshape(10, 12)
    mapped = mmap.mmap(-1, len(data))
    mapped.write(data)
    buffers = [
        bytearray(data),
        memoryview(data[::-1])[::-1],
        array.array("I", data),
        (ctypes.c_uint8 * len(data)).from_buffer_copy(data),
        mapped,
        grid,
        np.asfortranarray(grid),
        np.frombuffer(data, [("Object", "u2"), ("b", ">f4")]),
    ]
    for buffer in buffers:
        assert codec.encode(buffer) == codec.encode(data)
    # Closing would fail if a call had not given its view back.
    mapped.close()


def test_the_rows_of_an_array_are_coded_in_place():
    codec = caco.Codec("rs k=4 m=2")
    stripe = np.random.default_rng(0).random((6, 5000))
    codec.encode_into(stripe[:4], stripe[4:])
    whole = stripe.tobytes()
    assert b"".join(codec.encode(stripe[:4])) == whole
    stripe[[1, 5]] = 0
    assert not codec.verify(stripe)
    codec.reconstruct(stripe, np.array([5, 1]))
    assert stripe.tobytes() == whole


def test_a_lost_shard_that_is_not_wanted_needs_no_buffer():
    codec = caco.Codec("rs k=2 m=2")
    shards, wanted = codec.encode(noise(100)), bytearray(50)
    codec.reconstruct([None, wanted, *shards[2:]], [1])
    assert wanted == shards[1]


def test_an_update_and_a_correction_give_the_stripe_of_the_data():
    codec = caco.Codec("isal-cauchy k=4 m=4")
    shards, new = codec.encode(noise(400)), noise(100, seed=1)
    codec.update(2, shards[2], new, shards[4:])
    shards[2][:] = new
    expected = codec.encode(b"".join(shards[:4]))
    assert shards == expected
    shards[1][7] ^= 1
    shards[6][:] = bytes(100)
    assert codec.correct(shards, [6]) == [1, 6]
    assert shards == expected


@pytest.mark.parametrize("spec", ["rs k=10 m=4", "clay k=4 m=2"])
def test_a_window_is_a_stripe(spec):
    codec = caco.Codec(spec)
    shards = codec.encode(noise(200_000))
    ranges = codec.window(len(shards[0]), 1000, 1010)
    assert sum(stop - start for start, stop in ranges) < len(shards[0]) / 2
    assert codec.verify([b"".join(it[start:stop] for start, stop in ranges) for it in shards])


def test_threads_share_a_codec_and_processes_can_copy_it():
    codec = caco.Codec("rs k=10 m=4", table=caco.Table.records())
    copy = pickle.loads(pickle.dumps(codec))
    assert {copy} == {codec} != {caco.Codec("zfec k=10 m=4")}
    inputs = [noise(500_000, seed) for seed in range(16)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(codec.encode, inputs)) == [copy.encode(data) for data in inputs]


CODEC = caco.Codec("rs k=2 m=2")
DATA = [b"ab", b"cd"]
SHARED = memoryview(bytearray(6))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: caco.Codec("rs k=300 m=1"), caco.ParameterError, "256"),
        (lambda: caco.Codec("nonsense"), caco.ParameterError, "nonsense"),
        (lambda: caco.Codec(10), TypeError, "spec"),
        (lambda: CODEC.encode("text"), TypeError, "bytes-like"),
        (lambda: CODEC.encode(np.array([{}, []], object)), TypeError, "objects"),
        (lambda: CODEC.encode(np.array([{}, [], 1], object)[::2]), TypeError, "objects"),
        (lambda: CODEC.decode([None] * 4, 0), caco.UnrecoverableError, "4 shards are lost"),
        (lambda: CODEC.decode([b"a", None, None, None], 1), caco.UnrecoverableError, "3 shards"),
        (lambda: CODEC.decode(DATA, 4), caco.ShardError, "None"),
        (lambda: CODEC.decode([*DATA, None, b"e"], 4), caco.ShardError, "shard 3 has 1"),
        (lambda: CODEC.decode([*DATA, None, None], 2**62), caco.ShardError, "hold only 4"),
        (lambda: CODEC.decode([*DATA, None, None], -1), caco.ParameterError, "-1"),
        (lambda: CODEC.verify(itertools.repeat(b"")), caco.ShardError, "256"),
        (lambda: CODEC.encode_into(DATA, DATA), caco.ShardError, "read-only"),
        (lambda: CODEC.encode_into(DATA, [bytearray(2)] * 2), caco.ShardError, "shares memory"),
        (lambda: CODEC.encode_into(DATA, [SHARED[:2], SHARED[1:3]]), caco.ShardError, "shares"),
        (lambda: CODEC.encode_into(DATA, [SHARED[::3]] * 2), caco.ShardError, "not contiguous"),
        (lambda: CODEC.encode_into(DATA, [bytearray(2)]), caco.ShardError, "1 parity"),
        (lambda: CODEC.reconstruct([*DATA, None, None], [2]), caco.ShardError, "no buffer"),
        (lambda: CODEC.reconstruct([*DATA, *DATA], [9]), caco.ShardError, "no shard 9"),
        (lambda: CODEC.reconstruct(CODEC.encode(b"a"), [True, False]), TypeError, "bool"),
        (lambda: CODEC.reconstruct(CODEC.encode(b"a"), [0, 0, 1, 0]), caco.ShardError, "mask"),
        (lambda: CODEC.correct(CODEC.encode(b"a"), [0, 0, 1, 0]), caco.ShardError, "mask"),
        (lambda: CODEC.decode({b"a", b"b", b"c", b"d"}, 2), TypeError, "set"),
        (lambda: caco.Codec("tip k=4 m=3").encode_into([], []), caco.ParameterError, "use encode$"),
        (lambda: CODEC.window(10, 5, 50), caco.ParameterError, "10"),
    ],
)
def test_a_wrong_call_raises_an_error_that_names_the_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()
