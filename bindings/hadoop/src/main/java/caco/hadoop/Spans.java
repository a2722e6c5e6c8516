package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;

/** A file's spans, as the blocks by which Hadoop cuts and places its tasks. */
final class Spans {
  private Spans() {}

  static long blockSize(StoredFile file) throws IOException {
    long span = file.summary().span;
    return span > 0 ? span : file.store.getDefaultBlockSize(file.folder);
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
      FileStatus shard = summary.span > 0 ? file.shards.get((int) (at / size)) : null;
      BlockLocation home = home(file.store, shard);
      blocks.add(
          new BlockLocation(
              home.getNames(),
              home.getHosts(),
              home.getTopologyPaths(),
              at,
              Math.min(size, summary.length - at)));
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
