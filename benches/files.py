"""The file commands on a 10+4 code, beside a synced copy, zfec and par2. All sync what they write."""

from statistics import median
from typing import NamedTuple

from commands import Ran, noise, row, run, scratch, table

ROUNDS = 5


class Job(NamedTuple):
    name: str
    command: str
    before: str = ":"
    after: str = ":"
    """Checks the result, and clears up."""


def copy(size: int) -> Job:
    command = f"dd if=source of=copy bs=1M count={size} iflag=count_bytes conv=fsync"
    return Job("synced copy", command, after="rm copy")


def race(title: str, jobs: list[Job]) -> None:
    """The jobs take turns, and each is compared with the first."""
    runs: list[list[Ran]] = [[] for _ in jobs]
    for _ in range(ROUNDS):
        for job, own in zip(jobs, runs):
            run(f"{job.before} && sync -f .")
            own.append(run(job.command))
            run(job.after)
    seconds = [median(ran.seconds for ran in own) for own in runs]
    table(title, "command", "seconds", "ratio", "peak MiB")
    for job, time, own in zip(jobs, seconds, runs):
        row(job.name, time, time / seconds[0], round(max(ran.mebibytes for ran in own)))


def measure(size: int, with_peers: bool) -> None:
    noise("source", size * 14 // 10)
    run(f"head -c {size} source > in")
    encoders = [
        copy(size * 14 // 10),
        Job("caco encode", "caco encode in -k 10 -m 4 -o s", "rm -rf s"),
        Job("zfec", "zfec -q -k 10 -m 14 -d z in && sync z/*", "rm -rf z && mkdir z"),
        Job("par2 create, parity only", "par2 create -qq -b10 -c4 in && sync *.par2", "rm -f *.par2"),
    ]
    race(f"Encode {size / 1e6:.0f} MB", encoders if with_peers else encoders[:2])

    run("rm s/in.00[0-3].caco" + (" z/in.0[0-3]_14.fec" if with_peers else ""))
    checked = "cmp in out && rm out"
    spoil = f"cp in out && dd if=/dev/zero of=in count={size * 39 // 100} bs=1M iflag=count_bytes conv=notrunc"
    decoders = [
        copy(size),
        Job("caco decode", "caco decode s -o out", after=checked),
        Job("zunfec", "zunfec -o out z/* && sync out", after=checked),
        Job("par2 repair", "par2 repair -qq in.par2 && sync in", spoil, f"{checked} in.1"),
    ]
    race(f"Decode {size / 1e6:.0f} MB, four data shards lost", decoders if with_peers else decoders[:2])
    run("rm -rf s z ./*.par2")


with scratch():
    measure(400_000_000, with_peers=True)
    measure(4_000_000_000, with_peers=False)
