package caco.hadoop;

import java.io.BufferedOutputStream;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.LocalDirAllocator;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.Syncable;

/** Keeps a new file on a local disk until it is closed, since its spans depend on its length. */
final class CacoOutputStream extends OutputStream implements Syncable, StreamCapabilities {
  private static final String BUFFER = "fs.caco.buffer.dir";
  private static final LocalDirAllocator DISKS = new LocalDirAllocator(BUFFER);

  private final NewFile destination;
  private final FileSystem local;
  private final File spool;
  private final OutputStream output;
  private IOException failure;
  private boolean isClosed;

  CacoOutputStream(NewFile destination, Configuration conf) throws IOException {
    this.destination = destination;
    local = FileSystem.getLocal(conf).getRaw();
    Configuration own = new Configuration(false);
    own.set(BUFFER, conf.get(BUFFER, conf.get("hadoop.tmp.dir", "/tmp") + "/caco"));
    File folder = new File(DISKS.getLocalPathForWrite("spool", own).getParent().toUri().getPath());
    // Unlike Hadoop's own temporary files, this one is private.
    spool = Files.createTempFile(folder.toPath(), "caco", null).toFile();
    output = new BufferedOutputStream(new FileOutputStream(spool), Channel.CHUNK);
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public synchronized void write(byte[] bytes, int offset, int length) throws IOException {
    if (isClosed) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
    try {
      output.write(bytes, offset, length);
    } catch (IOException e) {
      failure = e;
      throw e;
    }
  }

  @Override
  public synchronized void close() throws IOException {
    if (isClosed) {
      return;
    }
    isClosed = true;
    try {
      output.close();
      if (failure != null) {
        throw new IOException(
            "the file is not stored, because a write to " + spool + " failed", failure);
      }
      destination.store(local, local.getFileStatus(new Path(spool.toURI())), null);
    } finally {
      FileUtil.fullyDelete(spool);
    }
  }

  /**
   * Does nothing, as on HDFS's own coded files, since a file is stored only when it is closed.
   * Writers such as Parquet's call this without asking {@link #hasCapability}, which denies it.
   */
  @Override
  public void hflush() {}

  /** Does nothing, since a file is stored only when it is closed. */
  @Override
  public void hsync() {}

  @Override
  public boolean hasCapability(String capability) {
    return false;
  }
}
