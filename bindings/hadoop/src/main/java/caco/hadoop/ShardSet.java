package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.io.IOUtils;

/** Shards that the native library has open. */
final class ShardSet implements Closeable {
  private final Source[] sources;
  private long handle;

  /**
   * Opens the sources as a set, and closes them when it is closed. Unless {@code expected} is null,
   * the set must have its length and id.
   */
  ShardSet(Source[] sources, Summary expected) throws IOException {
    this.sources = sources;
    try {
      NativeLibrary.load();
      handle = Native.open(sources);
      long[] found = Native.identify(handle);
      if (expected != null && (found[0] != expected.length || found[1] != expected.id)) {
        throw new LostDataException("the shards are not of the set that their names promise");
      }
    } catch (IOException e) {
      close();
      throw Channel.explained(e, sources);
    }
  }

  private interface Call<T> {
    T on(long handle) throws IOException;
  }

  private synchronized <T> T call(Call<T> call) throws IOException {
    if (handle == 0) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
    try {
      return call.on(handle);
    } catch (IOException e) {
      throw Channel.explained(e, sources);
    }
  }

  long id() throws IOException {
    return call(set -> Native.identify(set)[1]);
  }

  int tolerance() throws IOException {
    return call(Native::tolerance);
  }

  void decode(Channel output) throws IOException {
    call(
        set -> {
          Native.decode(set, output);
          return null;
        });
  }

  int read(long offset, ByteBuffer into) throws IOException {
    return call(set -> Native.read(set, offset, into));
  }

  long[] verify() throws IOException {
    return call(Native::verify);
  }

  void repair(int[] indices, Sink[] shards) throws IOException {
    call(
        set -> {
          Native.repair(set, indices, shards);
          return null;
        });
  }

  @Override
  public synchronized void close() {
    if (handle != 0) {
      Native.close(handle);
      handle = 0;
    }
    IOUtils.closeStreams(sources);
  }
}
