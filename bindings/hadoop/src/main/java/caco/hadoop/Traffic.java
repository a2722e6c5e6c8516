package caco.hadoop;

import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.statistics.IOStatistics;
import org.apache.hadoop.fs.statistics.impl.IOStatisticsBinding;

/** Counts a stream's bytes from its own shard, the one that it starts in, and from the others. */
final class Traffic {
  // A MapReduce task has counters for each scheme, and Hadoop finds those by a FileSystem class.
  private static final FileSystem.Statistics OWN = statistics("caco-own-shard", Own.class);
  private static final FileSystem.Statistics OTHER = statistics("caco-other-shards", Other.class);

  private abstract static class Own extends FileSystem {}

  private abstract static class Other extends FileSystem {}

  private final LongAdder own = new LongAdder();
  private final LongAdder other = new LongAdder();
  private int ownShard = -1;

  @SuppressWarnings("deprecation") // MapReduce still reads its counters from there.
  private static FileSystem.Statistics statistics(String scheme, Class<? extends FileSystem> key) {
    return FileSystem.getStatistics(scheme, key);
  }

  /** Notes that the span of {@code shard} is being read. */
  void enter(int shard) {
    ownShard = ownShard < 0 ? shard : ownShard;
  }

  LongConsumer counter(int shard) {
    return count -> {
      (shard == ownShard ? own : other).add(count);
      (shard == ownShard ? OWN : OTHER).incrementBytesRead(count);
    };
  }

  IOStatistics toStatistics() {
    return IOStatisticsBinding.dynamicIOStatistics()
        .withLongFunctionCounter("own_shard_bytes", key -> own.sum())
        .withLongFunctionCounter("other_shard_bytes", key -> other.sum())
        .build();
  }
}
