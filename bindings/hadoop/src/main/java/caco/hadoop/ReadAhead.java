package caco.hadoop;

/**
 * Decides how much of a file to fetch at a time, from the reads so far. A run is a series of reads
 * that each start where the last one ended.
 *
 * <p>A Carousel shard has data and parity in turns, so its reader makes runs of one length, with
 * gaps between. An HDFS stream would make the DataNode send the gaps too. So a run is fetched by
 * positioned reads, and only a run that is longer than a shard's part of a stripe is streamed.
 */
final class ReadAhead {
  /** A run of this many bytes is streamed from then on. */
  private static final int LONG_RUN = 4 << 20;

  /** The length of the checksum that follows each block, and is read next. */
  private static final int CHECKSUM = 8;

  /** The most bytes to fetch beyond the expected end of a run. */
  private static final int MOST_GUESSED = 256 << 10;

  private long end;
  private long run;
  private long lastRun;

  /** The shorter of the last two runs. */
  private long expectedRun;

  /** Notes a read of {@code count} bytes at {@code position}. */
  void add(long position, int count) {
    if (position != end) {
      expectedRun = Math.min(LONG_RUN, Math.min(lastRun, run));
      lastRun = run;
      run = 0;
    }
    run += count;
    end = position + count;
  }

  boolean isRunLong() {
    return run >= LONG_RUN;
  }

  /** How many bytes to fetch beyond the end of the last read. */
  int extra() {
    return (int)
        (run <= expectedRun
            ? expectedRun - run
            : Math.max(CHECKSUM, Math.min(run / 16, MOST_GUESSED)));
  }
}
