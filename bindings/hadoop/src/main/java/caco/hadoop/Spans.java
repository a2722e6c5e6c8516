package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;

/**
 * A file's spans, as the blocks by which Hadoop cuts and places its tasks. DistCp gives a copy the
 * same block size, so that size is always one that HDFS accepts.
 */
final class Spans {
  /** A span that is longer is cut into several blocks, since a block must fit on one disk. */
  private static final long LONGEST_BLOCK = 1 << 30;

  private Spans() {}

  static long shortestBlock(Configuration conf) {
    long least = conf.getLongBytes("dfs.namenode.fs-limits.min-block-size", 0);
    return inWholeChunks(Math.max(least, 1 << 20), conf);
  }

  /** Rounds {@code length} up to a whole number of the chunks that HDFS takes checksums of. */
  private static long inWholeChunks(long length, Configuration conf) {
    long chunk = Math.max(512, conf.getInt("dfs.bytes-per-checksum", 0));
    return divideUp(length, chunk) * chunk;
  }

  private static long divideUp(long dividend, long divisor) {
    return (dividend + divisor - 1) / divisor;
  }

  static long blockSize(long span, Configuration conf) {
    long part = divideUp(span, divideUp(span, LONGEST_BLOCK));
    return Math.max(shortestBlock(conf), inWholeChunks(part, conf));
  }

  static long blockSize(StoredFile file) throws IOException {
    long span = file.summary().span;
    return span > 0
        ? blockSize(span, file.store.getConf())
        : file.store.getDefaultBlockSize(file.folder);
  }

  static BlockLocation[] locations(StoredFile file, long start, long length) throws IOException {
    if (start < 0 || length < 0) {
      throw new IllegalArgumentException("the range starts at " + start + ", for " + length);
    }
    Summary summary = file.summary();
    long size = blockSize(file);
    long end = start + Math.min(Math.max(length, 1), summary.length - start);
    List<BlockLocation> blocks = new ArrayList<>();
    for (long at = start - start % size; start < end && at < end; at += size) {
      long own = Math.min(size, summary.length - at);
      long middle = at + own / 2;
      FileStatus shard = summary.span > 0 ? file.shards.get((int) (middle / summary.span)) : null;
      BlockLocation home = home(file.store, shard);
      blocks.add(
          new BlockLocation(home.getNames(), home.getHosts(), home.getTopologyPaths(), at, own));
    }
    return blocks.toArray(new BlockLocation[0]);
  }

  /** Returns a block on the node that has most of {@code shard}, or on no node if it is null. */
  private static BlockLocation home(FileSystem store, FileStatus shard) throws IOException {
    BlockLocation best = new BlockLocation();
    if (shard == null) {
      return best;
    }
    Map<List<String>, Long> bytes = new HashMap<>();
    long most = 0;
    for (BlockLocation block : store.getFileBlockLocations(shard.getPath(), 0, shard.getLen())) {
      long there = bytes.merge(Arrays.asList(block.getNames()), block.getLength(), Long::sum);
      if (there > most) {
        most = there;
        best = block;
      }
    }
    return best;
  }
}
