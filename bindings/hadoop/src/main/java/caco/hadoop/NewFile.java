package caco.hadoop;

import java.io.IOException;
import java.net.URI;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsCreateModes;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.util.Progressable;

/** A new file. It is built in a hidden folder, and appears when that folder is renamed. */
final class NewFile {
  /** The permissions of the hidden folder, to which no umask applies. */
  private static final FsPermission WHILE_BUILT =
      FsCreateModes.applyUMask(new FsPermission((short) 0755), new FsPermission((short) 0));

  /** The stores that this JVM has warned of, because they place shards as they like. */
  private static final Set<URI> UNPLACED = ConcurrentHashMap.newKeySet();

  private final Store store;
  private final Path path;
  private final FsPermission permission;
  private final boolean overwrite;
  private final Progressable progress;
  private final Code code;

  /** Refuses a file that could not be stored, before any of its content is taken. */
  NewFile(
      Store store,
      Path path,
      FsPermission permission,
      boolean overwrite,
      Progressable progress,
      Code code)
      throws IOException {
    this.store = store;
    this.path = path;
    this.permission = permission;
    this.overwrite = overwrite;
    this.progress = progress == null ? () -> {} : progress;
    this.code = code;
    checkReplaceable();
    store.system.mkdirs(path.getParent());
    Store.Location parent = store.locate(path.getParent());
    // A directory of a mount table is read-only, but a view may pass new files on to its fallback.
    if (parent.system != store.system || !store.isView()) {
      Store.checkAccess(parent.system, parent.path, FsAction.WRITE);
    }
  }

  /** Returns whether there is a file to replace. As on HDFS, that takes write access to it. */
  private boolean checkReplaceable() throws IOException {
    Entry old = Entry.find(store, path);
    if (old == null) {
      return false;
    }
    if (old.isDirectory() || !overwrite) {
      throw new FileAlreadyExistsException(
          path.toUri().getPath() + (old.isDirectory() ? " is a directory" : " already exists"));
    }
    old.checkAccess(FsAction.WRITE);
    return true;
  }

  /**
   * Stores the content of {@code input}, which is on {@code home}. Unless {@code exact} is null,
   * the file gets that access, whatever the umask and the directory's default ACL.
   */
  void store(FileSystem home, FileStatus input, Access exact) throws IOException {
    Path partial = Names.unused(path.getParent(), Names.PARTIAL);
    store.system.mkdirs(partial, WHILE_BUILT);
    try {
      Store.Location folder = store.locate(partial);
      long shardLength = code.shardLength(input.getLen());
      Placer placer =
          new Placer(folder.system, folder.path, code.shards, shardLength, code.tolerance);
      if (!placer.isKnown() && UNPLACED.add(folder.system.getUri())) {
        FileSystem.LOG.warn(
            "caco:// cannot place shards on {}, so a file's shards may share one disk",
            folder.system.getUri());
      }
      final FsPermission mode =
          encode(new Source(home, input, count -> progress.progress()), folder, placer);
      FileStatus now = home.getFileStatus(input.getPath());
      if (now.getLen() != input.getLen()
          || now.getModificationTime() != input.getModificationTime()) {
        throw new IOException(input.getPath() + " changed while it was being read");
      }
      StoredFile file = StoredFile.at(folder.system, folder.path);
      Spreader.spread(file, placer, progress);
      FileStatus shard = file.model();
      Access access = exact != null ? exact : Access.of(file.store, shard).withMode(mode);
      if (exact != null || !shard.getPermission().equals(mode)) {
        for (FileStatus each : file.shards.values()) {
          access.applyTo(file.store, each.getPath());
        }
      }
      access.ofFolder().applyTo(file.store, file.folder);
      if (checkReplaceable()) {
        new Removal(store).replace(partial, path);
      } else {
        store.rename(partial, path, Options.Rename.NONE);
      }
    } finally {
      store.system.delete(partial, true);
    }
  }

  /** Writes the shards, and returns the permissions that the store gave them at first. */
  private FsPermission encode(Source input, Store.Location folder, Placer placer)
      throws IOException {
    int[] indices = IntStream.range(0, code.shards).toArray();
    try (Source source = input;
        NewShards shards = new NewShards(folder.system, folder.path, indices, placer)) {
      FileStatus first = shards.write(permission, sinks -> code.encode(source, sinks));
      try (Source shard = new Source(folder.system, first, count -> {})) {
        shards.commit(new Summary(Native.describe(shard)).stem(), null);
      }
      return first.getPermission();
    }
  }
}
