package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.ChecksumFileSystem;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.FsStatus;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathIOException;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.util.Progressable;

/**
 * The {@code caco://} file system. A file is a folder of shards, at the same authority and path in
 * the store that {@code fs.caco.store} names. The store's plain files show through as they are.
 */
public class CacoFileSystem extends FileSystem {
  private URI uri;
  private Path workingDirectory;

  /** The file system that holds the shards. It has settings of its own, so it is not shared. */
  private FileSystem store;

  @Override
  public String getScheme() {
    return "caco";
  }

  @Override
  public void initialize(URI name, Configuration conf) throws IOException {
    super.initialize(name, conf);
    setConf(conf);
    String scheme = conf.getTrimmed("fs.caco.store", "hdfs");
    if (scheme.equalsIgnoreCase(getScheme()) || !scheme.matches("[a-zA-Z][a-zA-Z0-9+.-]*")) {
      throw new IOException(
          "fs.caco.store is '" + scheme + "', but must be another scheme, such as hdfs or file");
    }
    String authority = name.getRawAuthority() == null ? "/" : name.getRawAuthority();
    uri = URI.create("caco://" + authority);
    Configuration own = new Configuration(conf);
    // A shard has no other replica to wait for, and a file has many shards to close in turn.
    own.setInt("dfs.client.max.block.acquire.failures", 0);
    own.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 10);
    own.setInt("dfs.client.block.write.locateFollowingBlock.retries", 12);
    store = newInstance(URI.create(scheme + "://" + authority), own);
    if (store instanceof ChecksumFileSystem) {
      FileSystem raw = ((ChecksumFileSystem) store).getRawFileSystem();
      store.close();
      store = raw;
    }
    // Shards check themselves, and the sound blocks of a damaged one still count.
    store.setVerifyChecksum(false);
    workingDirectory = getHomeDirectory();
  }

  @Override
  public URI getUri() {
    return uri;
  }

  @Override
  public Path getWorkingDirectory() {
    return workingDirectory;
  }

  @Override
  public void setWorkingDirectory(Path path) {
    workingDirectory = makeQualified(path);
  }

  /** The store issues the tokens. */
  @Override
  public String getCanonicalServiceName() {
    return null;
  }

  @Override
  public FileSystem[] getChildFileSystems() {
    return new FileSystem[] {store};
  }

  FileSystem store() {
    return store;
  }

  Path inStore(Path path) {
    return store.makeQualified(new Path(null, null, makeQualified(path).toUri().getPath()));
  }

  Path fromStore(Path path) {
    return new Path(getScheme(), uri.getAuthority(), path.toUri().getPath());
  }

  /** A directory, a plain file or a folder of shards in the store. */
  private final class Entry {
    final FileStatus status;

    /** The file that the shards hold, or null for a directory or a plain file. */
    final StoredFile file;

    Entry(FileStatus status) throws IOException {
      this.status = status;
      file = StoredFile.of(store, status);
    }

    boolean isDirectory() {
      return status.isDirectory() && file == null;
    }

    FileStatus toStatus() throws IOException {
      FileStatus model = file == null ? status : file.model();
      return new FileStatus(
          file == null ? status.getLen() : file.summary().length,
          isDirectory(),
          model.getReplication(),
          file == null ? status.getBlockSize() : Spans.blockSize(file),
          model.getModificationTime(),
          model.getAccessTime(),
          model.getPermission(),
          model.getOwner(),
          model.getGroup(),
          fromStore(status.getPath()));
    }

    /** The paths in the store that carry this entry's owner, permissions and times. */
    List<Path> parts() {
      return file == null
          ? Collections.singletonList(status.getPath())
          : file.shards.values().stream().map(FileStatus::getPath).collect(Collectors.toList());
    }
  }

  /** Returns what is at the path, or null if there is nothing. A file's shards are hidden. */
  private Entry find(Path path) throws IOException {
    Path stored = inStore(path);
    try {
      FileStatus status = store.getFileStatus(stored);
      boolean mayBeWithin =
          status.isFile() && (Names.stem(stored) != null || Names.mayLieBesideShards(stored));
      if (Names.isReserved(stored)
          || (mayBeWithin
              && StoredFile.of(store, store.getFileStatus(stored.getParent())) != null)) {
        return null;
      }
      return new Entry(status);
    } catch (FileNotFoundException e) {
      return null;
    }
  }

  private Entry get(Path path) throws IOException {
    Entry entry = find(path);
    if (entry == null) {
      throw new FileNotFoundException("File does not exist: " + makeQualified(path));
    }
    return entry;
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    return get(path).toStatus();
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    Entry entry = get(path);
    if (!entry.isDirectory()) {
      return new FileStatus[] {entry.toStatus()};
    }
    List<FileStatus> children = new ArrayList<>();
    for (FileStatus child :
        store.listStatus(entry.status.getPath(), name -> !Names.isReserved(name))) {
      try {
        children.add(new Entry(child).toStatus());
      } catch (FileNotFoundException e) {
        LOG.debug("{} went while its folder was being listed", child.getPath());
      } catch (AccessControlException e) {
        // A file's folder is open to all, so this is a directory.
        child.setPath(fromStore(child.getPath()));
        children.add(child);
      }
    }
    return children.toArray(new FileStatus[0]);
  }

  @Override
  public BlockLocation[] getFileBlockLocations(FileStatus status, long start, long length)
      throws IOException {
    return status == null ? null : getFileBlockLocations(status.getPath(), start, length);
  }

  @Override
  public BlockLocation[] getFileBlockLocations(Path path, long start, long length)
      throws IOException {
    Entry entry = get(path);
    if (entry.isDirectory()) {
      return new BlockLocation[0];
    }
    return entry.file == null
        ? store.getFileBlockLocations(entry.status.getPath(), start, length)
        : Spans.locations(entry.file, start, length);
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    Entry entry = get(path);
    Path stored = entry.status.getPath();
    if (entry.file != null) {
      return new FSDataInputStream(new CacoInputStream(entry.file, statistics));
    } else if (entry.isDirectory()) {
      throw new FileNotFoundException(makeQualified(path) + " is a directory");
    } else if (Names.stem(stored) != null) {
      throw new IOException(
          stored + " is a shard; to read its set, leave nothing else in the folder");
    }
    // Only the usual instance checks the store's own checksums.
    return stored.getFileSystem(getConf()).open(stored, bufferSize);
  }

  /**
   * Refuses a reserved name, or a path below a file. The store cannot check that, because it sees a
   * folder of shards as a directory.
   */
  private void checkRoomFor(Path path) throws IOException {
    for (Path above = makeQualified(path); above != null; above = above.getParent()) {
      if (Names.isReserved(above)) {
        throw new PathIOException(above.toString(), "names like this are CaCo's own");
      }
    }
    for (Path above = makeQualified(path).getParent(); above != null; above = above.getParent()) {
      Entry entry = find(above);
      if (entry != null && entry.isDirectory()) {
        return;
      } else if (entry != null) {
        throw new ParentNotDirectoryException(above + " is a file");
      }
    }
  }

  NewFile start(Path path, FsPermission permission, boolean overwrite, Progressable progress)
      throws IOException {
    final Code code = new Code(getConf());
    checkRoomFor(path);
    Entry old = find(path);
    if (old != null && (old.isDirectory() || !overwrite)) {
      throw new FileAlreadyExistsException(
          makeQualified(path) + (old.isDirectory() ? " is a directory" : " already exists"));
    }
    Path stored = inStore(path);
    store.mkdirs(stored.getParent());
    return new NewFile(
        store,
        stored,
        permission == null ? FsPermission.getFileDefault() : permission,
        overwrite,
        progress,
        code);
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      FsPermission permission,
      boolean overwrite,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress)
      throws IOException {
    NewFile file = start(path, permission, overwrite, progress);
    return new FSDataOutputStream(new CacoOutputStream(file, getConf()), statistics);
  }

  @Override
  public FSDataOutputStream createNonRecursive(
      Path path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      int bufferSize,
      short replication,
      long blockSize,
      Progressable progress)
      throws IOException {
    if (flags.contains(CreateFlag.APPEND)) {
      return append(path, bufferSize, progress);
    }
    Path parent = makeQualified(path).getParent();
    if (parent != null) {
      get(parent);
    }
    return create(
        path,
        permission,
        flags.contains(CreateFlag.OVERWRITE),
        bufferSize,
        replication,
        blockSize,
        progress);
  }

  @Override
  public FSDataOutputStream append(Path path, int bufferSize, Progressable progress) {
    throw new UnsupportedOperationException("a caco:// file cannot be appended to");
  }

  @Override
  public boolean mkdirs(Path path, FsPermission permission) throws IOException {
    checkRoomFor(path);
    Entry old = find(path);
    if (old != null && !old.isDirectory()) {
      throw new FileAlreadyExistsException(makeQualified(path) + " is a file");
    }
    return store.mkdirs(inStore(path), permission);
  }

  /**
   * Renames a file or a directory. As in HDFS, it returns false if the source or the new parent is
   * missing, or the name is taken.
   */
  @Override
  public boolean rename(Path source, Path destination) throws IOException {
    Path from = makeQualified(source);
    Path to = makeQualified(destination);
    Entry moved = find(from);
    if (moved == null || from.isRoot()) {
      return false;
    }
    Entry there = find(to);
    if (there != null && there.isDirectory()) {
      to = new Path(to, new Path(null, null, "./" + from.getName()));
    }
    if (inStore(from).equals(inStore(to))) {
      return true;
    }
    checkRoomFor(to);
    if (find(to) != null
        || find(to.getParent()) == null
        || inStore(to).toString().startsWith(inStore(from) + "/")) {
      return false;
    }
    FileUtil.rename(store, inStore(from), inStore(to), Options.Rename.NONE);
    return true;
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    Entry entry = find(path);
    if (entry == null) {
      return false;
    }
    Path stored = entry.status.getPath();
    if (entry.file == null) {
      return store.delete(stored, recursive);
    }
    // Some stores delete the shards one by one, so the folder is hidden first.
    Path hidden = Names.unused(stored.getParent(), Names.PARTIAL);
    FileUtil.rename(store, stored, hidden, Options.Rename.NONE);
    return store.delete(hidden, true);
  }

  @Override
  public void setPermission(Path path, FsPermission permission) throws IOException {
    Entry entry = get(path);
    for (Path part : entry.parts()) {
      store.setPermission(part, permission);
    }
    if (entry.file != null) {
      store.setPermission(entry.file.folder, NewFile.ofFolder(permission));
    }
  }

  @Override
  public void setOwner(Path path, String user, String group) throws IOException {
    Entry entry = get(path);
    for (Path part : entry.parts()) {
      store.setOwner(part, user, group);
    }
    store.setOwner(entry.status.getPath(), user, group);
  }

  @Override
  public void setTimes(Path path, long modified, long accessed) throws IOException {
    for (Path part : get(path).parts()) {
      store.setTimes(part, modified, accessed);
    }
  }

  @Override
  public boolean setReplication(Path path, short replication) {
    return false;
  }

  @Override
  public FsStatus getStatus(Path path) throws IOException {
    return store.getStatus(path == null ? null : inStore(path));
  }

  @Override
  public void close() throws IOException {
    try {
      super.close();
    } finally {
      IOUtils.closeStream(store);
    }
  }
}
