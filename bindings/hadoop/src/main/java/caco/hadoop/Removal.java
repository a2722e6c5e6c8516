package caco.hadoop;

import java.io.IOException;
import java.util.Arrays;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathIsNotEmptyDirectoryException;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.security.AccessControlException;

/**
 * Deletes, replaces and trashes files by HDFS's rules.
 *
 * <p>To delete a file takes write access only to its parent. But the store sees a file as a folder,
 * and lets only those who may write to that folder empty it. So what is deleted first gets a hidden
 * name. If the user may not empty it, it stays there until a {@code repair} that may.
 */
final class Removal {
  private final Store store;

  Removal(Store store) {
    this.store = store;
  }

  boolean delete(Entry entry, boolean recursive) throws IOException {
    Path path = entry.status.getPath();
    if (entry.file == null) {
      try {
        return store.system.delete(path, recursive);
      } catch (AccessControlException | PathIsNotEmptyDirectoryException e) {
        if (!entry.isDirectory() || path.isRoot() || !(recursive || holdsOnlyDeleted(path))) {
          throw e;
        }
        checkMayEmpty(entry.status);
      }
    }
    discard(path);
    return true;
  }

  void moveToTrash(Entry entry, Path destination) throws IOException {
    Path path = entry.status.getPath();
    try {
      store.rename(path, destination, Options.Rename.TO_TRASH);
    } catch (AccessControlException e) {
      if (entry.isDirectory()) {
        checkMayEmpty(entry.status);
      }
      store.rename(path, destination, Options.Rename.NONE);
    }
  }

  /** Renames a file over another. No store can swap two folders, so the old file moves aside. */
  void replace(Path source, Path old) throws IOException {
    Path aside = Names.unused(old.getParent(), Names.REPLACED);
    store.rename(old, aside, Options.Rename.NONE);
    try {
      store.rename(source, old, Options.Rename.NONE);
    } catch (IOException e) {
      store.rename(aside, old, Options.Rename.NONE);
      throw e;
    }
    discard(aside);
  }

  /** Hides {@code path} in one step, since some stores delete shards one by one, and deletes it. */
  private void discard(Path path) throws IOException {
    Path hidden = Names.unused(path.getParent(), Names.DELETED);
    store.rename(path, hidden, Options.Rename.NONE);
    if (!purge(hidden)) {
      FileSystem.LOG.warn(
          "{} is deleted, but its space is freed only when its owner or the superuser runs repair",
          path);
    }
  }

  /** Deletes as much of a hidden tree as the user may. Returns whether that was all of it. */
  boolean purge(Path path) throws IOException {
    try {
      return store.system.delete(path, true) || !store.system.exists(path);
    } catch (AccessControlException e) {
      Entry entry = new Entry(store, store.system.getFileStatus(path));
      if (entry.isDirectory()) {
        for (FileStatus child : store.system.listStatus(path)) {
          purge(child.getPath());
        }
      }
      return false;
    }
  }

  private boolean holdsOnlyDeleted(Path directory) throws IOException {
    return Arrays.stream(store.system.listStatus(directory))
        .allMatch(child -> Names.isDeleted(child.getPath()));
  }

  /**
   * Checks what HDFS checks before it deletes a tree, but takes each folder of shards as a file.
   */
  private void checkMayEmpty(FileStatus directory) throws IOException {
    FileStatus[] children =
        store.system.listStatus(directory.getPath(), child -> !Names.isReserved(child));
    if (children.length > 0) {
      Store.checkAccess(store.system, directory.getPath(), FsAction.ALL);
    }
    String user = store.user.getShortUserName();
    boolean isSticky =
        directory.getPermission().getStickyBit() && !directory.getOwner().equals(user);
    for (FileStatus child : children) {
      if (isSticky && !child.getOwner().equals(user)) {
        throw new AccessControlException(
            "Permission denied by sticky bit: user=" + user + ", path=" + child.getPath());
      }
      if (new Entry(store, child).isDirectory()) {
        checkMayEmpty(child);
      }
    }
  }
}
