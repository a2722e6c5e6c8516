package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import java.util.Arrays;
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
  /** Writes the whole of each shard. It is called again, with new sinks, if a DataNode fails. */
  interface Content {
    void writeTo(Sink[] sinks) throws IOException;
  }

  private final FileSystem store;
  private final Path folder;
  private final int[] indices;
  private final Placer placer;
  private final Sink[] sinks;
  private final Path[] partials;

  NewShards(FileSystem store, Path folder, int[] indices, Placer placer) {
    this.store = store;
    this.folder = folder;
    this.indices = indices;
    this.placer = placer;
    sinks = new Sink[indices.length];
    partials = new Path[indices.length];
  }

  /**
   * Writes, syncs and closes the shards, and returns the status that the store gave the first.
   *
   * <p>HDFS cannot continue a block whose only DataNode has failed. So after such a failure the
   * shards are written again without that node, as often as HDFS's client retries a block.
   */
  FileStatus write(FsPermission permission, Content content) throws IOException {
    for (int retries = store.getConf().getInt("dfs.client.block.write.retries", 3); ; retries--) {
      for (int at = 0; at < indices.length; at++) {
        partials[at] = Names.unused(folder, Names.PARTIAL);
        sinks[at] = new Sink(placer.create(indices[at], partials[at], permission));
      }
      try {
        content.writeTo(sinks);
        for (Sink sink : sinks) {
          sink.finish();
        }
        return openToOwner();
      } catch (IOException e) {
        IOException error = Channel.explainedByWrite(e, sinks);
        if (!refuseFailedNodes() || retries <= 0) {
          throw error;
        }
        FileSystem.LOG.warn("caco:// is writing shards again: {}", Reports.message(error));
        close();
        Arrays.stream(indices).forEach(placer::forget);
      }
    }
  }

  /** Tells the placer of each shard whose DataNode has failed, and returns whether there is any. */
  private boolean refuseFailedNodes() {
    boolean isAny = false;
    for (int at = 0; at < indices.length; at++) {
      if (placer.isKnown() && DataNodes.isNodeFailure(sinks[at].failure)) {
        placer.refuseNodeOf(indices[at]);
        isAny = true;
      }
    }
    return isAny;
  }

  /**
   * Lets the shards' owner read and write them, since to set a file's times takes write access.
   * Returns the status that the first shard had before.
   */
  private FileStatus openToOwner() throws IOException {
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
