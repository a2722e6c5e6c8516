"""The Python module beside the Rust call, zfec and PyECLib. The argument is examples/timed_calls."""

import mmap
import random
import subprocess
import sys
from collections.abc import Callable
from statistics import median
from threading import Thread
from time import perf_counter

import caco
import zfec
from pyeclib.ec_iface import ECDriver

Call = Callable[[], object]
Timer = Callable[[], float]

TURNS = 21
# The bytes of data that a contestant codes in one turn.
TURN_BYTES = 2 << 30
# The shards lie as they do in examples/timed_calls.rs.
GAP = 192
CASES = [(6, 3, 64 << 10), (10, 4, 64 << 10), (32, 32, 64 << 10), (10, 4, 1 << 20), (10, 4, 4096)]

rust = subprocess.Popen(sys.argv[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def in_rust(*numbers: int) -> Timer:
    def seconds() -> float:
        assert rust.stdin and rust.stdout
        print(*numbers, file=rust.stdin, flush=True)
        return float(rust.stdout.readline())

    return seconds


def in_threads(count: int, *calls: Call) -> Timer:
    """Times a thread for each of the calls, which makes it `count` times."""

    def repeat(call: Call) -> None:
        for _ in range(count):
            call()

    def seconds() -> float:
        threads = [Thread(target=repeat, args=[call]) for call in calls]
        start = perf_counter()
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        return perf_counter() - start

    return seconds


def speed_ratio(ours: Timer, theirs: Timer) -> float:
    """The median of their time divided by ours, over turns that alternate."""
    return median(theirs() / ours() for _ in range(TURNS))


def in_place(codec: caco.Codec, length: int, lost: int) -> Call:
    """A call that rebuilds the first `lost` shards of a new stripe, or encodes it if that is 0."""
    n, stride = codec.k + codec.m, length + GAP
    memory = memoryview(mmap.mmap(-1, n * stride, flags=mmap.MAP_PRIVATE))
    memory[:] = b"\1" * len(memory)
    shards = [memory[i * stride :][:length] for i in range(n)]
    data, parity, indices = shards[: codec.k], shards[codec.k :], list(range(lost))
    if lost:
        return lambda: codec.reconstruct(shards, indices)
    return lambda: codec.encode_into(data, parity)


def beside_rust(k: int, m: int, length: int) -> list[float]:
    codec, count = caco.Codec(f"rs k={k} m={m}"), TURN_BYTES // (k * length)

    def in_python(lost: int, threads: int) -> Timer:
        # Each turn has new memory, as in Rust, because where its pages lie decides what the caches hold.
        return lambda: in_threads(count, *(in_place(codec, length, lost) for _ in range(threads)))()

    ratios = [speed_ratio(in_python(it, 1), in_rust(k, m, length, it, count, 1)) for it in (0, m)]
    scaling = speed_ratio(in_python(0, 2), in_python(0, 1))
    native = speed_ratio(in_rust(k, m, length, 0, count, 2), in_rust(k, m, length, 0, count, 1))
    return [*ratios, 2 * scaling, 2 * native]


def beside_peers(k: int, m: int, length: int) -> list[float]:
    """Every library goes from bytes to new shards, and back after the loss of m data shards."""
    data, count = random.randbytes(k * length), max(1, (8 << 20) // (k * length))
    codec = caco.Codec(f"rs k={k} m={m}")
    ours = [None if i < m else shard for i, shard in enumerate(codec.encode(data))]
    blocks = tuple(data[i * length :][:length] for i in range(k))
    encoder, decoder = zfec.Encoder(k, k + m), zfec.Decoder(k, k + m)
    shares = encoder.encode(blocks)[m:]
    peers: list[tuple[Call, Call]] = [
        (
            lambda: encoder.encode(blocks),
            lambda: b"".join(decoder.decode(list(shares), list(range(m, k + m)))),
        )
    ]
    # PyECLib has at most 32 shards.
    if k + m <= 32:
        driver = ECDriver(k=k, m=m, ec_type="isa_l_rs_cauchy")
        fragments = driver.encode(data)[m:]
        peers.append((lambda: driver.encode(data), lambda: driver.decode(fragments)))
    calls: tuple[Call, Call] = (lambda: codec.encode(data), lambda: codec.decode(ours, len(data)))
    assert all(decode() == data for _, decode in [calls, *peers])
    return [
        speed_ratio(in_threads(count, call), in_threads(count, peers_call))
        for peer in peers
        for call, peers_call in zip(calls, peer)
    ]


def print_table(measure: Callable[[int, int, int], list[float]], *titles: str) -> None:
    print(f"| case | {' | '.join(titles)} |\n| --- |{' ---: |' * len(titles)}")
    for k, m, length in CASES:
        cells = [f"{ratio:.2f}" for ratio in measure(k, m, length)]
        cells += [""] * (len(titles) - len(cells))
        print(f"| {k}+{m}, {length >> 10} KiB | {' | '.join(cells)} |", flush=True)
    print()


print_table(beside_rust, "`encode_into`", "`reconstruct`", "two threads", "two threads in Rust")
print_table(
    beside_peers, "`encode`, zfec", "`decode`, zfec", "`encode`, PyECLib", "`decode`, PyECLib"
)
rust.communicate()
