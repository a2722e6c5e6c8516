package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.EnumSet;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsServerDefaults;
import org.apache.hadoop.fs.FsStatus;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathIOException;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.fs.permission.AclStatus;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.fs.viewfs.NotInMountpointException;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.token.DelegationTokenIssuer;
import org.apache.hadoop.util.Progressable;

/**
 * The {@code caco://} file system. A file is a folder of shards, at the same authority and path in
 * the store that {@code fs.caco.store} names. The store's plain files show through as they are.
 */
public class CacoFileSystem extends FileSystem {
  private URI uri;
  private Path workingDirectory;
  private Store store;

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
    store = new Store(URI.create(scheme + "://" + authority), conf);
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

  /** The store is no child file system, since {@code -expunge} would then go to it directly. */
  @Override
  public DelegationTokenIssuer[] getAdditionalTokenIssuers() {
    return new DelegationTokenIssuer[] {store.system};
  }

  Store store() {
    return store;
  }

  Path inStore(Path path) {
    return store.pathLike(makeQualified(path));
  }

  Path fromStore(Path path) {
    return new Path(getScheme(), uri.getAuthority(), path.toUri().getPath());
  }

  private Entry find(Path path) throws IOException {
    return Entry.find(store, inStore(path));
  }

  private FileStatus toStatus(Entry entry) throws IOException {
    return entry.toStatus(fromStore(entry.status.getPath()));
  }

  Entry entry(Path path) throws IOException {
    Entry entry = find(path);
    if (entry == null) {
      throw new FileNotFoundException("File does not exist: " + makeQualified(path));
    }
    return entry;
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    return toStatus(entry(path));
  }

  /** Returns the store's own statuses of what is in a directory, without the hidden names. */
  FileStatus[] children(Entry directory) throws IOException {
    return store.system.listStatus(directory.status.getPath(), name -> !Names.isReserved(name));
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    Entry entry = entry(path);
    if (!entry.isDirectory()) {
      return new FileStatus[] {toStatus(entry)};
    }
    List<FileStatus> children = new ArrayList<>();
    for (FileStatus child : children(entry)) {
      try {
        children.add(toStatus(new Entry(store, child)));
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
    Entry entry = entry(path);
    if (entry.isDirectory()) {
      return new BlockLocation[0];
    }
    return entry.file == null
        ? store.system.getFileBlockLocations(entry.status.getPath(), start, length)
        : Spans.locations(entry.file, start, length);
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    Entry entry = entry(path);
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
    return new NewFile(
        store,
        inStore(path),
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
      entry(parent);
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
    return store.system.mkdirs(inStore(path), permission);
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
      to = Names.child(to, from.getName());
    }
    if (inStore(from).equals(inStore(to))) {
      return true;
    }
    checkRoomFor(to);
    if (find(to) != null || find(to.getParent()) == null || isBelow(to, from)) {
      return false;
    }
    store.rename(inStore(from), inStore(to), Options.Rename.NONE);
    return true;
  }

  /**
   * Renames for the trash and for {@code FileContext}. A failure leaves both names as they were.
   */
  @Override
  @SuppressWarnings("deprecation") // Hadoop calls it, and offers nothing in its place.
  protected void rename(Path source, Path destination, Options.Rename... options)
      throws IOException {
    final List<Options.Rename> flags = Arrays.asList(options);
    Path from = inStore(source);
    Path to = inStore(destination);
    final Entry moved = entry(source);
    if (from.isRoot() || to.isRoot() || isBelow(destination, source)) {
      throw new IOException("cannot rename " + source + " to " + destination);
    }
    checkRoomFor(destination);
    entry(makeQualified(destination).getParent());
    Entry old = find(destination);
    if (old == null && flags.contains(Options.Rename.TO_TRASH)) {
      new Removal(store).moveToTrash(moved, to);
    } else if (old == null) {
      store.rename(from, to, Options.Rename.NONE);
    } else if (!flags.contains(Options.Rename.OVERWRITE) || from.equals(to)) {
      throw new FileAlreadyExistsException(destination + " already exists");
    } else if (moved.isDirectory() != old.isDirectory()) {
      throw new IOException(source + " and " + destination + " must both be files or directories");
    } else if (moved.file == null && old.file == null) {
      store.rename(from, to, Options.Rename.OVERWRITE);
    } else {
      new Removal(store).replace(from, to);
    }
  }

  private boolean isBelow(Path path, Path directory) {
    return inStore(path).toString().startsWith(inStore(directory) + "/");
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    Entry entry = find(path);
    return entry != null && new Removal(store).delete(entry, recursive);
  }

  /** The trash learns from this whether the server has turned it on. */
  @Override
  public FsServerDefaults getServerDefaults(Path path) throws IOException {
    try {
      return store.system.getServerDefaults(inStore(path));
    } catch (NotInMountpointException e) {
      return super.getServerDefaults(path);
    }
  }

  @Override
  public Path getTrashRoot(Path path) {
    return fromStore(TrashRoots.of(store, inStore(path == null ? workingDirectory : path)));
  }

  @Override
  public Collection<FileStatus> getTrashRoots(boolean allUsers) {
    List<FileStatus> roots = TrashRoots.all(store, allUsers);
    roots.forEach(root -> root.setPath(fromStore(root.getPath())));
    return roots;
  }

  @Override
  public void access(Path path, FsAction action) throws IOException {
    entry(path).checkAccess(action);
  }

  @Override
  public void setPermission(Path path, FsPermission permission) throws IOException {
    entry(path).changeAccess((system, part) -> system.setPermission(part, permission));
  }

  @Override
  public AclStatus getAclStatus(Path path) throws IOException {
    return entry(path).aclStatus();
  }

  @Override
  public void setAcl(Path path, List<AclEntry> entries) throws IOException {
    entry(path).changeAccess((system, part) -> system.setAcl(part, entries));
  }

  @Override
  public void modifyAclEntries(Path path, List<AclEntry> entries) throws IOException {
    entry(path).changeAccess((system, part) -> system.modifyAclEntries(part, entries));
  }

  @Override
  public void removeAclEntries(Path path, List<AclEntry> entries) throws IOException {
    entry(path).changeAccess((system, part) -> system.removeAclEntries(part, entries));
  }

  @Override
  public void removeDefaultAcl(Path path) throws IOException {
    entry(path).changeAccess((system, part) -> system.removeDefaultAcl(part));
  }

  @Override
  public void removeAcl(Path path) throws IOException {
    entry(path).changeAccess((system, part) -> system.removeAcl(part));
  }

  @Override
  public void setOwner(Path path, String user, String group) throws IOException {
    entry(path).setOwner(user, group);
  }

  @Override
  public void setTimes(Path path, long modified, long accessed) throws IOException {
    entry(path).setTimes(modified, accessed);
  }

  @Override
  public boolean setReplication(Path path, short replication) {
    return false;
  }

  @Override
  public FsStatus getStatus(Path path) throws IOException {
    return store.system.getStatus(path == null ? null : inStore(path));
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
