package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;

/** The native calls on shard files. {@link NativeLibrary#load} must come first. */
final class Native {
  private Native() {}

  /**
   * Returns a code's number of shards, its k, and how many shards it can lose. The table is a local
   * file's path, or null.
   */
  static native long[] shape(String spec, String table) throws IOException;

  static native void encode(String spec, String table, Source input, Sink[] shards)
      throws IOException;

  /** Returns the file's length, a span's length, the shard count, the set's id and the index. */
  static native long[] describe(Source shard) throws IOException;

  /** Opens a set, and returns a handle that one thread at a time may use until it is closed. */
  static native long open(Source[] shards) throws IOException;

  static native void close(long set);

  /** Returns the file's length and the set's id. */
  static native long[] identify(long set);

  /** Returns how many shards the set's code can lose. */
  static native int tolerance(long set);

  /** Writes the file, out of order, from all the shards at once. Checks the file's digest. */
  static native void decode(long set, Channel output) throws IOException;

  /** Reads into a direct buffer, no further than the end of one block. */
  static native int read(long set, long offset, ByteBuffer into) throws IOException;

  /** Returns how many more shards may be lost, followed by the index of each unsound shard. */
  static native long[] verify(long set) throws IOException;

  static native void repair(long set, int[] indices, Sink[] shards) throws IOException;
}
