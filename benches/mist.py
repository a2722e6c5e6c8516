"""`caco spread` on one machine, with every rank's sending capped alike."""

import json

from commands import MPIRUN, noise, row, run, scratch, table

SIZE = 100_000_000
RATE = 20_000_000


def spread(m: int, options: str) -> tuple[float, int, float]:
    """The seconds, the bytes that all ranks sent, and the peak memory of a rank, for k = 4."""
    ran = run(f"{MPIRUN} -n {m + 5} caco spread in -k 4 -m {m} {options} --json -o 'r{{rank}}'")
    run("caco verify r* && caco decode r* -o - | cmp - in && rm -r r*")
    report = json.loads(ran.output)
    return report["seconds"], sum(report["bytes_sent"]), ran.mebibytes


with scratch():
    noise("in", SIZE)
    once = SIZE / RATE
    title = f"{SIZE / 1e6:.0f} MB at {RATE / 1e6:.0f} MB/s, which is {once:.0f} s for the file once"
    table(title, "code", "Mist, s", "× the file once", "star, s", "star ÷ Mist", "bytes ÷ star's")
    for m, code in [(2, "rs"), (4, "rs"), (8, "rs"), (12, "rs"), (8, "lrc"), (8, "msr -d 6")]:
        mist, sent, _ = spread(m, f"--code {code} --rate {RATE}")
        star, sent_by_star, _ = spread(m, f"--code {code} --rate {RATE} --topology star")
        row(f"4+{m} {code}", mist, mist / once, star, star / mist, sent / sent_by_star)

    table("4+8 with no cap", "file", "seconds", "peak MiB of a rank")
    for size in (SIZE, 10 * SIZE):
        noise("in", size)
        seconds, _, mebibytes = spread(8, "")
        row(f"{size / 1e6:.0f} MB", seconds, round(mebibytes))
