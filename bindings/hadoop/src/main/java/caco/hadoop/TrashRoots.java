package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** Finds the store's own trash folders, so that the NameNode empties them as it does for HDFS. */
final class TrashRoots {
  private TrashRoots() {}

  /**
   * Returns the trash for {@code path}. A view may not show the trash of the file system that it
   * mounts, and then a trash within the mount point is used.
   */
  static Path of(Store store, Path path) {
    try {
      Store.Location location = store.locateByParent(path);
      Path root = location.system.getTrashRoot(location.path);
      if (isShown(store, root)) {
        return root;
      }
    } catch (IOException e) {
      FileSystem.LOG.debug("cannot follow the mount of {}", path, e);
    }
    return store.system.getTrashRoot(path);
  }

  /** Returns the trash folders that exist, and that the store shows. */
  static List<FileStatus> all(Store store, boolean allUsers) {
    List<FileStatus> roots = new ArrayList<>(store.system.getTrashRoots(allUsers));
    roots.removeIf(root -> !isShown(store, root.getPath()));
    return roots;
  }

  /** Whether the store has {@code root}, or would have it, under the same names. */
  private static boolean isShown(Store store, Path root) {
    Path shown = store.pathLike(root);
    try {
      return shown.equals(root) || store.locateByParent(shown).path.equals(root);
    } catch (IOException e) {
      return false;
    }
  }
}
