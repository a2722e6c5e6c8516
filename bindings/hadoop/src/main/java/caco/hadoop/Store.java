package caco.hadoop;

import java.io.Closeable;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.URI;
import java.security.PrivilegedExceptionAction;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.ChecksumFileSystem;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.viewfs.ViewFileSystem;
import org.apache.hadoop.hdfs.ViewDistributedFileSystem;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.UserGroupInformation;

/**
 * The file system that holds the shards. If it is a view, such as {@code viewfs}, each folder of
 * shards is read and written on the file system that is mounted there.
 */
final class Store implements Closeable {
  /** A path, on the file system that really has it. */
  static final class Location {
    final FileSystem system;
    final Path path;

    Location(FileSystem system, Path path) {
      this.system = system;
      this.path = path;
    }
  }

  /** The file system that the settings name. It has settings of its own, so it is not shared. */
  final FileSystem system;

  final UserGroupInformation user = UserGroupInformation.getCurrentUser();
  private final Configuration conf;
  private final Map<URI, FileSystem> mounted = new HashMap<>();

  Store(URI uri, Configuration settings) throws IOException {
    conf = new Configuration(settings);
    // A shard has no other replica to wait for, and a file has many shards to close in turn.
    conf.setInt("dfs.client.max.block.acquire.failures", 0);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 10);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.retries", 12);
    // For ten minutes after a rack has stopped, the NameNode may offer its nodes one after another.
    conf.setInt("dfs.client.block.write.retries", 20);
    // A view is to list its mount points as directories, and to name only a trash that it shows.
    conf.setBoolean("fs.viewfs.mount.links.as.symlinks", false);
    conf.setBoolean("fs.viewfs.trash.force-inside-mount-point", true);
    // FileContext closes nothing, so what is opened here must not stay in Hadoop's cache.
    conf.setBoolean("fs.viewfs.enable.inner.cache", false);
    conf.setBoolean("fs.hdfs.impl.disable.cache", true);
    system = open(uri, conf);
  }

  private static FileSystem open(URI uri, Configuration conf) throws IOException {
    conf.setBoolean("fs." + uri.getScheme() + ".impl.disable.cache", true);
    FileSystem opened = FileSystem.get(uri, conf);
    if (opened instanceof ChecksumFileSystem) {
      FileSystem raw = ((ChecksumFileSystem) opened).getRawFileSystem();
      opened.close();
      opened = raw;
    }
    // Shards check themselves, and the sound blocks of a damaged one still count.
    opened.setVerifyChecksum(false);
    return opened;
  }

  /** Returns the store's path with the same names as {@code path}, whatever its file system. */
  Path pathLike(Path path) {
    return system.makeQualified(new Path(null, null, path.toUri().getPath()));
  }

  boolean isView() {
    return system instanceof ViewFileSystem || system instanceof ViewDistributedFileSystem;
  }

  /** Follows the mount, if there is one, of a path that exists. */
  Location locate(Path path) throws IOException {
    Path target = isView() ? system.resolvePath(path) : path;
    // For a directory that exists only in its mount table, a view returns the argument itself.
    return target == path ? new Location(system, path) : new Location(mounted(target), target);
  }

  /** Follows the mount of the nearest directory above {@code path} that exists. */
  Location locateByParent(Path path) throws IOException {
    if (path.isRoot()) {
      return locate(path);
    }
    Location parent;
    try {
      parent = locate(path.getParent());
    } catch (FileNotFoundException e) {
      parent = locateByParent(path.getParent());
    }
    return new Location(parent.system, Names.child(parent.path, path.getName()));
  }

  private synchronized FileSystem mounted(Path target) throws IOException {
    URI root = new Path(target, "/").toUri();
    if (!mounted.containsKey(root)) {
      Configuration own = new Configuration(conf);
      String scheme = root.getScheme();
      String plain = own.get("fs.viewfs.overload.scheme.target." + scheme + ".impl");
      if (plain != null && scheme.equals(system.getUri().getScheme())) {
        // The view has taken over the scheme of the file system that it mounts.
        own.set("fs." + scheme + ".impl", plain);
      }
      try {
        mounted.put(root, user.doAs((PrivilegedExceptionAction<FileSystem>) () -> open(root, own)));
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException("interrupted while opening " + root);
      }
    }
    return mounted.get(root);
  }

  /** Renames on the mounted file system if both paths are on one, where that is atomic. */
  void rename(Path source, Path destination, Options.Rename option) throws IOException {
    Location from = locateByParent(source);
    Location to = locateByParent(destination);
    if (from.system == to.system) {
      FileUtil.rename(from.system, from.path, to.path, option);
    } else {
      FileUtil.rename(system, source, destination, option);
    }
  }

  /** Throws {@link AccessControlException} unless the user has this access to {@code path}. */
  static void checkAccess(FileSystem system, Path path, FsAction action) throws IOException {
    if (!(system instanceof RawLocalFileSystem)) {
      system.access(path, action);
      return;
    }
    // Hadoop's own check of a local file goes by the mode alone, and so denies root.
    File file = ((RawLocalFileSystem) system).pathToFile(path);
    if ((action.implies(FsAction.READ) && !file.canRead())
        || (action.implies(FsAction.WRITE) && !file.canWrite())
        || (action.implies(FsAction.EXECUTE) && !file.canExecute())) {
      throw new AccessControlException("Permission denied: access=" + action + ", path=" + path);
    }
  }

  @Override
  public synchronized void close() {
    mounted.values().forEach(IOUtils::closeStream);
    IOUtils.closeStream(system);
  }
}
