package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;

/** Finds the files that an {@link Upkeep} job is to work on. */
final class FileList {
  /** The age in milliseconds at which a killed writer's partial files are removed. */
  private static final long STALE = TimeUnit.DAYS.toMillis(7);

  private static final String NOT_FREED =
      ": deleted, but its space is freed only when its owner or the superuser runs repair";

  private static final String HAS_SNAPSHOTS =
      ": has snapshots, which repair cannot mend; to check one, verify it under .snapshot";

  /** A {@code caco://} path, the file to convert to it or null, and its approximate size. */
  static final class Item {
    final Path path;
    final Path source;
    final long bytes;

    Item(Path path, Path source, long bytes) {
      this.path = path;
      this.source = source;
      this.bytes = bytes;
    }
  }

  /** The files to work on, keyed by path so that no two tasks get the same file. */
  final Map<Path, Item> items = new TreeMap<>();

  /** A line for each thing that cannot be worked on. */
  final List<String> failures = new ArrayList<>();

  /** A line for each deleted file, and each directory with snapshots, that was found. */
  final List<String> notes = new ArrayList<>();

  /**
   * The access to give new directories once they are full, the deepest first. Before then it could
   * keep their owner from filling them, or hand a default ACL down to their files.
   */
  final Map<Path, Access> laterAccess = new TreeMap<>(Comparator.reverseOrder());

  /** Adds {@code source}, or every file under it, to be converted to {@code destination}. */
  void toConvert(FileSystem home, FileStatus source, CacoFileSystem caco, Path destination)
      throws IOException {
    if (!source.isDirectory()) {
      items.put(destination, new Item(destination, source.getPath(), source.getLen()));
      return;
    }
    FileStatus[] children = home.listStatus(source.getPath());
    FsPermission mode = source.getPermission();
    if (source.hasAcl()) {
      laterAccess.put(destination, Access.of(home, source));
      mode = new FsPermission((short) 0700);
    } else if (mode.getUserAction() != FsAction.ALL) {
      laterAccess.put(
          destination, new Access(mode.applyUMask(FsPermission.getUMask(caco.getConf()))));
    }
    caco.mkdirs(destination, Access.allowingOwner(mode, FsAction.ALL));
    for (FileStatus child : children) {
      // The destination may lie within the source.
      if (!child.getPath().equals(caco.inStore(destination))) {
        toConvert(home, child, caco, Names.child(destination, child.getPath().getName()));
      }
    }
  }

  /**
   * Adds the files at or under {@code entry} of the store, without opening any. With {@code
   * sweeps}, it also frees the space of deleted files and of stale partial ones.
   */
  void toCheck(CacoFileSystem caco, FileStatus entry, boolean sweeps) {
    Store store = caco.store();
    Path stored = entry.getPath();
    try {
      if (Names.isDeleted(stored)) {
        boolean isFreed = sweeps && new Removal(store).purge(stored);
        notes.add(stored + (isFreed ? ": deleted before; its space is now free" : NOT_FREED));
        return;
      } else if (stored.getName().startsWith(Names.PARTIAL)) {
        if (sweeps && entry.getModificationTime() < System.currentTimeMillis() - STALE) {
          store.system.delete(stored, true);
        }
        return;
      } else if (Names.isReserved(stored)) {
        throw new IOException("a file that was being overwritten; rename or delete it");
      } else if (entry.isFile()) {
        if (Names.stem(stored) != null) {
          throw new IOException("a shard in a folder that has other things too");
        }
        return;
      }
      if (entry.isSnapshotEnabled()
          && store.system.listStatus(new Path(stored, ".snapshot")).length > 0) {
        notes.add(caco.fromStore(stored) + HAS_SNAPSHOTS);
      }
      StoredFile file = StoredFile.of(store, entry);
      if (file != null) {
        long bytes = file.shards.values().stream().mapToLong(FileStatus::getLen).sum();
        items.put(caco.fromStore(stored), new Item(caco.fromStore(stored), null, bytes));
      }
      if (file == null || sweeps) {
        for (FileStatus child :
            store.system.listStatus(stored, name -> file == null || Names.isReserved(name))) {
          toCheck(caco, child, sweeps);
        }
      }
    } catch (IOException e) {
      failures.add(stored + ": " + Reports.describe(e));
    }
  }
}
