package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.CompletableFuture;

/** A new local file for the native library to write, at any position. */
final class LocalSink extends Channel {
  private static final long SYNC_BYTES = 16 << 20;

  private final FileChannel file;

  /** The latest sync. Syncs run beside the download, so that the last one has little to do. */
  private CompletableFuture<Void> sync = CompletableFuture.completedFuture(null);

  private long unsynced;

  LocalSink(Path path) throws IOException {
    file = FileChannel.open(path, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
  }

  /** Writes some of {@code bytes} at {@code position}. Returns their count, or FAILED. */
  long write(long position, ByteBuffer bytes) {
    try {
      int count = file.write(bytes, position);
      unsynced += count;
      if (unsynced >= SYNC_BYTES && sync.isDone()) {
        unsynced = 0;
        sync = CompletableFuture.runAsync(this::force);
      }
      return count;
    } catch (IOException | RuntimeException e) {
      failure = e;
      return FAILED;
    }
  }

  private void force() {
    try {
      file.force(true);
    } catch (IOException e) {
      failure = e;
    }
  }

  /** Syncs and closes the file. Throws if any write or sync has failed. */
  @Override
  public void close() throws IOException {
    sync.join();
    force();
    file.close();
    if (failure != null) {
      throw new IOException("cannot write the copy", failure);
    }
  }
}
