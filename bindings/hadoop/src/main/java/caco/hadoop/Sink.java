package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.io.IOUtils;

/** A new shard for the native library to write. */
final class Sink extends Channel {
  private final FSDataOutputStream output;
  private final byte[] chunk = new byte[CHUNK];

  Sink(FSDataOutputStream output) {
    this.output = output;
  }

  /** Appends {@code bytes} at the end, {@code position}. Returns their count, or FAILED. */
  long write(long position, ByteBuffer bytes) {
    try {
      while (bytes.hasRemaining()) {
        int part = Math.min(bytes.remaining(), chunk.length);
        bytes.get(chunk, 0, part);
        output.write(chunk, 0, part);
      }
      return output.getPos() - position;
    } catch (IOException | RuntimeException e) {
      failure = e;
      return FAILED;
    }
  }

  /** Syncs and closes the shard. It has no replica, so it counts only once it is on disk. */
  void finish() throws IOException {
    try {
      if (output.hasCapability(StreamCapabilities.HSYNC)) {
        output.hsync();
      }
      output.close();
    } catch (IOException e) {
      failure = e;
      throw e;
    }
  }

  @Override
  public void close() {
    IOUtils.closeStream(output);
  }
}
