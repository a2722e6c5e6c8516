package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IOUtils;

/** Shards that are being written under hidden names. Those that are not committed are removed. */
final class NewShards implements Closeable {
  final Sink[] sinks;
  private final FileSystem store;
  private final int[] indices;
  private final Path[] partials;

  NewShards(FileSystem store, Path folder, int[] indices, Placer placer, FsPermission permission)
      throws IOException {
    this.store = store;
    this.indices = indices;
    sinks = new Sink[indices.length];
    partials = new Path[indices.length];
    try {
      for (int at = 0; at < indices.length; at++) {
        partials[at] = Names.unused(folder, Names.PARTIAL);
        sinks[at] = new Sink(placer.create(indices[at], partials[at], permission));
      }
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  /**
   * Syncs and closes the shards, and returns the status of the first. It then lets their owner read
   * and write them, since to set a file's times takes write access.
   */
  FileStatus finish() throws IOException {
    for (Sink sink : sinks) {
      sink.finish();
    }
    FileStatus first = store.getFileStatus(partials[0]);
    FsPermission open = Access.allowingOwner(first.getPermission(), FsAction.READ_WRITE);
    if (!open.equals(first.getPermission())) {
      for (Path partial : partials) {
        store.setPermission(partial, open);
      }
    }
    return first;
  }

  /**
   * Renames each shard into place. Unless {@code model} is null, the shards get its owner, mode,
   * ACL and time of modification.
   */
  void commit(String stem, FileStatus model) throws IOException {
    Access access = model == null ? null : Access.of(store, model);
    long time = model == null ? System.currentTimeMillis() : model.getModificationTime();
    for (int at = 0; at < indices.length; at++) {
      Path partial = partials[at];
      store.setTimes(partial, time, -1);
      if (model != null) {
        access.applyTo(store, partial);
        FileStatus made = store.getFileStatus(partial);
        if (!made.getOwner().equals(model.getOwner())
            || !made.getGroup().equals(model.getGroup())) {
          store.setOwner(partial, model.getOwner(), model.getGroup());
        }
      }
      FileUtil.rename(
          store,
          partial,
          Names.shard(partial.getParent(), stem, indices[at]),
          Options.Rename.OVERWRITE);
      partials[at] = null;
    }
  }

  @Override
  public void close() throws IOException {
    IOUtils.closeStreams(sinks);
    for (Path partial : partials) {
      if (partial != null) {
        store.delete(partial, false);
      }
    }
  }
}
