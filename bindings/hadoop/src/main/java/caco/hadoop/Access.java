package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.fs.permission.AclEntryScope;
import org.apache.hadoop.fs.permission.AclEntryType;
import org.apache.hadoop.fs.permission.AclUtil;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;

/** Who may do what with a file or a directory: its mode, and its ACL if it has one. */
final class Access {
  /** The mode of a file that is yet to get another's access, whose mode alone may allow more. */
  static final FsPermission PRIVATE = FsPermission.createImmutable((short) 0600);

  private final FsPermission mode;

  /** The entries of the ACL that the mode does not show. With any, its group bits are the mask. */
  private final List<AclEntry> entries;

  Access(FsPermission mode) {
    this(mode, Collections.emptyList());
  }

  private Access(FsPermission mode, List<AclEntry> entries) {
    this.mode = mode;
    this.entries = entries;
  }

  static Access of(FileSystem system, FileStatus status) throws IOException {
    return status.hasAcl()
        ? new Access(status.getPermission(), system.getAclStatus(status.getPath()).getEntries())
        : new Access(status.getPermission());
  }

  Access withMode(FsPermission other) {
    return new Access(other, entries);
  }

  /** Returns {@code mode}, with {@code action} allowed to the owner too. */
  static FsPermission allowingOwner(FsPermission mode, FsAction action) {
    return new FsPermission((short) (mode.toShort() | action.ordinal() << 6));
  }

  /** The access to the folder of a file that has this. Anyone may list it, to learn the length. */
  Access ofFolder() {
    List<AclEntry> open = new ArrayList<>();
    for (AclEntry entry : entries) {
      open.add(
          new AclEntry.Builder()
              .setType(entry.getType())
              .setName(entry.getName())
              .setPermission(entry.getPermission().or(FsAction.READ_EXECUTE))
              .build());
    }
    return new Access(new FsPermission((short) (mode.toShort() & 0222 | 0755)), open);
  }

  /** Gives this access to {@code path}, in place of any ACL that it has or has inherited. */
  void applyTo(FileSystem system, Path path) throws IOException {
    if (!entries.isEmpty()) {
      try {
        system.setAcl(path, AclUtil.getAclFromPermAndEntries(mode, entries));
      } catch (UnsupportedOperationException e) {
        system.setPermission(path, modeWithoutAcl());
        return;
      }
    } else if (system.getFileStatus(path).hasAcl()) {
      system.removeAcl(path);
    }
    system.setPermission(path, mode);
  }

  /** The mode with the group's own rights in place of the mask, which may allow more. */
  private FsPermission modeWithoutAcl() {
    FsAction group = mode.getGroupAction();
    for (AclEntry entry : entries) {
      if (entry.getScope() == AclEntryScope.ACCESS
          && entry.getType() == AclEntryType.GROUP
          && entry.getName() == null) {
        group = group.and(entry.getPermission());
      }
    }
    return new FsPermission(
        mode.getUserAction(), group, mode.getOtherAction(), mode.getStickyBit());
  }
}
