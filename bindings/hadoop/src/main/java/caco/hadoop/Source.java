package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.io.IOUtils;

/** A file for the native library to read. It is opened when first needed. */
final class Source extends Channel {
  /** After this many failures in a row, the DataNode counts as gone and is not tried again. */
  private static final int MOST_FAILURES = 4;

  private final FileSystem store;
  private final FileStatus file;
  private final LongConsumer counter;
  private final byte[] chunk;
  private FSDataInputStream input;
  private int failures;

  /** Each successful read passes its number of bytes to {@code counter}. */
  Source(FileSystem store, FileStatus file, LongConsumer counter) {
    this.store = store;
    this.file = file;
    this.counter = counter;
    chunk = new byte[(int) Math.min(CHUNK, file.getLen())];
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
      long count = Math.max(0, Math.min(into.remaining(), length() - position));
      if (count > 0 && input == null) {
        input = store.open(file.getPath());
      }
      if (count > 0 && input.getPos() != position) {
        input.seek(position);
      }
      for (long left = count; left > 0; left -= chunk.length) {
        int part = (int) Math.min(left, chunk.length);
        input.readFully(chunk, 0, part);
        into.put(chunk, 0, part);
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

  @Override
  public void close() {
    IOUtils.closeStream(input);
  }
}
