package caco.hadoop;

import java.io.IOException;
import java.util.stream.IntStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.util.Progressable;

/** A new file. It is built in a hidden folder, and appears when that folder is renamed. */
final class NewFile {
  private final FileSystem store;
  private final Path path;
  private final FsPermission permission;
  private final boolean overwrite;
  private final Progressable progress;
  private final Code code;

  NewFile(
      FileSystem store,
      Path path,
      FsPermission permission,
      boolean overwrite,
      Progressable progress,
      Code code) {
    this.store = store;
    this.path = path;
    this.permission = permission;
    this.overwrite = overwrite;
    this.progress = progress == null ? () -> {} : progress;
    this.code = code;
  }

  /** The permissions of a file's folder. Anyone may list it, to learn the file's length. */
  static FsPermission ofFolder(FsPermission file) {
    return new FsPermission((short) (file.toShort() & 0222 | 0755));
  }

  /** Stores the content of {@code input}, which is on {@code home}. */
  void store(FileSystem home, FileStatus input) throws IOException {
    Path partial = Names.unused(path.getParent(), Names.PARTIAL);
    store.mkdirs(partial, ofFolder(permission));
    try {
      Placer placer = new Placer(store, partial, code.shards, code.tolerance);
      encode(new Source(home, input, count -> progress.progress()), partial, placer);
      FileStatus now = home.getFileStatus(input.getPath());
      if (now.getLen() != input.getLen()
          || now.getModificationTime() != input.getModificationTime()) {
        throw new IOException(input.getPath() + " changed while it was being read");
      }
      Spreader.spread(StoredFile.at(store, partial), placer, progress);
      commit(partial);
    } finally {
      store.delete(partial, true);
    }
  }

  private void encode(Source input, Path folder, Placer placer) throws IOException {
    int[] indices = IntStream.range(0, code.shards).toArray();
    try (Source source = input;
        NewShards shards = new NewShards(store, folder, indices, placer, permission)) {
      try {
        code.encode(source, shards.sinks);
      } catch (IOException e) {
        throw Channel.explained(Channel.explained(e, source), shards.sinks);
      }
      try (Source first = new Source(store, shards.finish(), count -> {})) {
        shards.commit(new Summary(Native.describe(first)).stem(), null);
      }
    }
  }

  /** Renames the folder into place. No store can swap two folders, so an old file moves aside. */
  private void commit(Path partial) throws IOException {
    if (!overwrite || !store.exists(path)) {
      FileUtil.rename(store, partial, path, Options.Rename.NONE);
      return;
    }
    FileStatus old = store.getFileStatus(path);
    if (old.isDirectory() && StoredFile.of(store, old) == null) {
      throw new FileAlreadyExistsException(path + " has become a directory");
    }
    Path aside = Names.unused(path.getParent(), Names.REPLACED);
    FileUtil.rename(store, path, aside, Options.Rename.NONE);
    try {
      FileUtil.rename(store, partial, path, Options.Rename.NONE);
    } catch (IOException e) {
      FileUtil.rename(store, aside, path, Options.Rename.NONE);
      throw e;
    }
    store.delete(aside, true);
  }
}
