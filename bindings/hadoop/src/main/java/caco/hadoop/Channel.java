package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import org.apache.hadoop.hdfs.protocol.QuotaExceededException;
import org.apache.hadoop.security.AccessControlException;

/**
 * A file that the native library reads or writes. An exception cannot pass through native code, so
 * a channel keeps it and returns {@link #FAILED}.
 */
abstract class Channel implements Closeable {
  static final int CHUNK = 64 << 10;
  static final long FAILED = -1;

  /** The last exception, or null if there has been none. */
  volatile Exception failure;

  /**
   * Returns {@code error} with the first failure of the channels as its cause. If a channel was
   * denied access, that exception is returned instead.
   */
  static IOException explained(IOException error, Channel... channels) {
    for (Channel channel : channels) {
      if (channel.failure instanceof AccessControlException) {
        return (IOException) channel.failure;
      } else if (channel.failure != null && error.getCause() == null) {
        error.initCause(channel.failure);
      }
    }
    return error;
  }

  /** Returns {@code error}, or if one of the {@code sinks} has failed, an error that says why. */
  static IOException explainedByWrite(IOException error, Channel... sinks) {
    for (Channel sink : sinks) {
      if (sink.failure == error
          || sink.failure instanceof AccessControlException
          || sink.failure instanceof QuotaExceededException) {
        return (IOException) sink.failure;
      } else if (sink.failure != null) {
        String message = error.getMessage() + ": " + Reports.message(sink.failure);
        return new IOException(message, sink.failure);
      }
    }
    return error;
  }
}
