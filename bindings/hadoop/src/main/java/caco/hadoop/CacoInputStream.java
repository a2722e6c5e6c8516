package caco.hadoop;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.hadoop.fs.ByteBufferPositionedReadable;
import org.apache.hadoop.fs.ByteBufferReadable;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FSInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.statistics.IOStatistics;
import org.apache.hadoop.fs.statistics.IOStatisticsSource;
import org.apache.hadoop.io.IOUtils;

/** Reads each span from its own shard, and opens the others only once that has failed. */
final class CacoInputStream extends FSInputStream
    implements ByteBufferReadable,
        ByteBufferPositionedReadable,
        StreamCapabilities,
        IOStatisticsSource {
  /** The length of the longest block that CaCo writes. */
  private static final int BLOCK = 256 << 10;

  private final StoredFile file;
  private final Summary summary;
  private final FileSystem.Statistics statistics;
  private final Traffic traffic = new Traffic();
  private final Map<Integer, ShardSet> singleShards = new HashMap<>();
  private ShardSet wholeSet;

  /**
   * The checked bytes of the file from {@code blockStart} on. It is null once the stream is closed.
   */
  private ByteBuffer block;

  private long blockStart;
  private long position;

  CacoInputStream(StoredFile file, FileSystem.Statistics statistics) throws IOException {
    this.file = file;
    this.statistics = statistics;
    summary = file.summary();
    block = ByteBuffer.allocateDirect((int) Math.min(BLOCK, summary.length));
    block.limit(0);
  }

  private void checkOpen() throws IOException {
    if (block == null) {
      throw new IOException(file.folder + ": " + FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }

  @Override
  public synchronized void seek(long target) throws IOException {
    checkOpen();
    if (target < 0 || target > summary.length) {
      throw new EOFException(
          (target < 0
                  ? FSExceptionMessages.NEGATIVE_SEEK
                  : FSExceptionMessages.CANNOT_SEEK_PAST_EOF)
              + ": "
              + target);
    }
    position = target;
  }

  @Override
  public synchronized long getPos() {
    return position;
  }

  @Override
  public boolean seekToNewSource(long target) {
    return false;
  }

  @Override
  public synchronized int available() throws IOException {
    checkOpen();
    return (int) Math.min(Integer.MAX_VALUE, summary.length - position);
  }

  @Override
  public synchronized long skip(long count) throws IOException {
    long skipped = Math.max(0, Math.min(count, summary.length - position));
    seek(position + skipped);
    return skipped;
  }

  @Override
  public synchronized int read() throws IOException {
    if (!moveTo(position)) {
      return -1;
    }
    position++;
    statistics.incrementBytesRead(1);
    return block.get() & 0xff;
  }

  @Override
  public synchronized int read(byte[] into, int offset, int length) throws IOException {
    int count = read(position, into, offset, length);
    position += Math.max(0, count);
    return count;
  }

  @Override
  public synchronized int read(long from, byte[] into, int offset, int length) throws IOException {
    checkOpen();
    validatePositionedReadArgs(from, into, offset, length);
    return read(from, ByteBuffer.wrap(into, offset, length));
  }

  @Override
  public synchronized int read(ByteBuffer into) throws IOException {
    int count = read(position, into);
    position += Math.max(0, count);
    return count;
  }

  @Override
  public synchronized int read(long from, ByteBuffer into) throws IOException {
    checkOpen();
    if (from < 0) {
      throw new EOFException(FSExceptionMessages.NEGATIVE_SEEK + ": " + from);
    }
    int count = 0;
    while (into.hasRemaining() && moveTo(from + count)) {
      ByteBuffer part = block.slice();
      part.limit(Math.min(into.remaining(), part.remaining()));
      count += part.remaining();
      into.put(part);
    }
    statistics.incrementBytesRead(count);
    return count == 0 && into.hasRemaining() ? -1 : count;
  }

  @Override
  public void readFully(long from, ByteBuffer into) throws IOException {
    read(from, into);
    if (into.hasRemaining()) {
      throw new EOFException(file.folder + ": " + FSExceptionMessages.EOF_IN_READ_FULLY);
    }
  }

  @Override
  public boolean hasCapability(String capability) {
    return Stream.of(READBYTEBUFFER, PREADBYTEBUFFER, IOSTATISTICS)
        .anyMatch(own -> own.equalsIgnoreCase(capability));
  }

  /** Positions {@code block} at {@code offset} of the file. Returns false at the file's end. */
  private boolean moveTo(long offset) throws IOException {
    checkOpen();
    if (offset >= summary.length) {
      return false;
    }
    if (offset < blockStart || offset >= blockStart + block.limit()) {
      block.limit(0);
      blockStart = offset;
      block.limit(fetch(offset));
    }
    block.position((int) (offset - blockStart));
    return true;
  }

  private int fetch(long offset) throws IOException {
    int shard = summary.span == 0 ? -1 : (int) (offset / summary.span);
    traffic.enter(shard);
    try {
      if (wholeSet != null) {
        return wholeSet.read(offset, block);
      } else if (file.shards.containsKey(shard)) {
        if (!singleShards.containsKey(shard)) {
          singleShards.put(shard, open(file, Collections.singleton(shard)));
        }
        return singleShards.get(shard).read(offset, block);
      }
    } catch (LostDataException e) {
      // Open the shards again, since some may have come back, moved or been repaired.
      closeSets();
    }
    try {
      StoredFile now = StoredFile.at(file.store, file.folder);
      wholeSet = open(now, now.shards.keySet());
      return wholeSet.read(offset, block);
    } catch (LostDataException e) {
      throw file.named(e);
    }
  }

  private ShardSet open(StoredFile from, Set<Integer> indices) throws IOException {
    return new ShardSet(
        indices.stream()
            .map(index -> new Source(from.store, from.shards.get(index), traffic.counter(index)))
            .toArray(Source[]::new),
        summary);
  }

  private void closeSets() {
    singleShards.values().forEach(ShardSet::close);
    singleShards.clear();
    IOUtils.closeStream(wholeSet);
    wholeSet = null;
  }

  @Override
  public synchronized void close() {
    closeSets();
    block = null;
  }

  @Override
  public IOStatistics getIOStatistics() {
    return traffic.toStatistics();
  }
}
