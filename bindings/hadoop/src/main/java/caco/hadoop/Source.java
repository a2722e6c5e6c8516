package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.BlockMissingException;
import org.apache.hadoop.io.IOUtils;

/** A file for the native library to read. It is opened when first needed. */
final class Source extends Channel {
  /** After this many failures in a row, the DataNode counts as gone and is not tried again. */
  private static final int MOST_FAILURES = 4;

  private final FileSystem store;
  private final FileStatus file;
  private final LongConsumer counter;
  private final ReadAhead readAhead = new ReadAhead();
  private FSDataInputStream input;
  private int failures;

  /** The bytes of the file from {@code fetchedStart} to {@code fetchedEnd}. */
  private byte[] fetched = new byte[0];

  private long fetchedStart;
  private long fetchedEnd;

  /** Each successful read passes its number of bytes to {@code counter}. */
  Source(FileSystem store, FileStatus file, LongConsumer counter) {
    this.store = store;
    this.file = file;
    this.counter = counter;
  }

  long length() {
    return file.getLen();
  }

  /** Fills {@code into}, unless the file ends first, and returns the count. */
  long read(long position, ByteBuffer into) {
    if (failures >= MOST_FAILURES) {
      return FAILED;
    }
    try {
      int count = (int) Math.max(0, Math.min(into.remaining(), length() - position));
      readAhead.add(position, count);
      for (long at = position, end = position + count; at < end; ) {
        if (at < fetchedStart || at >= fetchedEnd) {
          fetchAhead(at, (int) (end - at));
        }
        int part = (int) (Math.min(end, fetchedEnd) - at);
        into.put(fetched, (int) (at - fetchedStart), part);
        at += part;
      }
      failures = 0;
      counter.accept(count);
      return count;
    } catch (IOException | RuntimeException e) {
      failure = e;
      failures++;
      return FAILED;
    }
  }

  /** Fetches some of the {@code needed} bytes at {@code start}, or all of them and more. */
  private void fetchAhead(long start, int needed) throws IOException {
    if (input == null) {
      input = store.open(file.getPath());
    }
    if (readAhead.isRunLong()) {
      fetch(start, Math.min(needed, CHUNK));
      return;
    }
    // The next block of the store may be on another DataNode, which may be down.
    long end = start + needed;
    long restOfBlock = file.getBlockSize() > 0 ? Math.floorMod(-end, file.getBlockSize()) : 0;
    long extra = Math.min(readAhead.extra(), Math.min(restOfBlock, length() - end));
    try {
      fetch(start, needed + (int) extra);
    } catch (BlockMissingException e) {
      throw e;
    } catch (IOException e) {
      // It may be that only the bytes beyond the needed ones are on a bad sector.
      fetch(start, needed);
    }
  }

  private void fetch(long start, int count) throws IOException {
    fetchedEnd = fetchedStart = start;
    if (fetched.length < count) {
      fetched = new byte[count];
    }
    if (readAhead.isRunLong()) {
      if (input.getPos() != start) {
        input.seek(start);
      }
      input.readFully(fetched, 0, count);
    } else {
      input.readFully(start, fetched, 0, count);
    }
    fetchedEnd = start + count;
  }

  @Override
  public void close() {
    IOUtils.closeStream(input);
  }
}
