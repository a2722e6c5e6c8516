package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclStatus;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;

/** A directory, a plain file or a folder of shards in the store. */
final class Entry {
  final FileStatus status;

  /** The file that the shards hold, or null for a directory or a plain file. */
  final StoredFile file;

  private final Store store;

  Entry(Store store, FileStatus status) throws IOException {
    this.store = store;
    this.status = status;
    file = StoredFile.of(store, status);
  }

  /** Returns what is at the path, or null if there is nothing. A file's shards are hidden. */
  static Entry find(Store store, Path path) throws IOException {
    try {
      FileStatus status = store.system.getFileStatus(path);
      boolean mayBeWithin =
          status.isFile() && (Names.stem(path) != null || Names.mayLieBesideShards(path));
      if (Names.isReserved(path)
          || (mayBeWithin
              && StoredFile.of(store, store.system.getFileStatus(path.getParent())) != null)) {
        return null;
      }
      return new Entry(store, status);
    } catch (FileNotFoundException e) {
      return null;
    }
  }

  boolean isDirectory() {
    return status.isDirectory() && file == null;
  }

  /** Returns the status that {@code caco://} shows under {@code name}. */
  FileStatus toStatus(Path name) throws IOException {
    FileStatus model = file == null ? status : file.model();
    return new FileStatus(
        file == null ? status.getLen() : file.summary().length,
        isDirectory(),
        model.getReplication(),
        file == null ? status.getBlockSize() : Spans.blockSize(file),
        model.getModificationTime(),
        model.getAccessTime(),
        file == null ? status.getPermission() : markedAsCoded(model),
        model.getOwner(),
        model.getGroup(),
        null,
        name,
        model.hasAcl(),
        model.isEncrypted(),
        file != null || status.isErasureCoded());
  }

  /**
   * Returns a shard's permissions with the bit that HDFS sets for a coded file. Without it, {@code
   * distcp -p} would give a plain copy the shard's one replica.
   */
  @SuppressWarnings("deprecation") // DistCp reads this bit, and not the flag in the status.
  private static FsPermission markedAsCoded(FileStatus shard) {
    return new org.apache.hadoop.hdfs.protocol.FsPermissionExtension(
        shard.getPermission(), shard.hasAcl(), shard.isEncrypted(), true);
  }

  AclStatus aclStatus() throws IOException {
    return file == null
        ? store.system.getAclStatus(status.getPath())
        : file.store.getAclStatus(file.model().getPath());
  }

  void checkAccess(FsAction action) throws IOException {
    if (file == null) {
      Store.checkAccess(store.system, status.getPath(), action);
    } else {
      Store.checkAccess(file.store, file.model().getPath(), action);
    }
  }

  /** Changes the mode or the ACL. A file's folder then follows its shards. */
  void changeAccess(Change change) throws IOException {
    changeParts(change);
    if (file != null) {
      FileStatus shard = file.store.getFileStatus(file.model().getPath());
      Access.of(file.store, shard).ofFolder().applyTo(file.store, file.folder);
    }
  }

  void setOwner(String user, String group) throws IOException {
    changeParts((system, part) -> system.setOwner(part, user, group));
    if (file != null) {
      file.store.setOwner(file.folder, user, group);
    }
  }

  void setTimes(long modified, long accessed) throws IOException {
    changeParts((system, part) -> system.setTimes(part, modified, accessed));
  }

  interface Change {
    void apply(FileSystem system, Path part) throws IOException;
  }

  /** Changes each path that carries this entry's owner, permissions and times. */
  private void changeParts(Change change) throws IOException {
    if (file == null) {
      change.apply(store.system, status.getPath());
      return;
    }
    for (FileStatus shard : file.shards.values()) {
      change.apply(file.store, shard.getPath());
    }
  }
}
