package caco.hadoop;

import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.fs.permission.FsPermission;

/** The permissions that follow from those of a file. */
final class Modes {
  private Modes() {}

  /** The permissions of a file's folder. Anyone may list it, to learn the file's length. */
  static FsPermission ofFolder(FsPermission file) {
    return new FsPermission((short) (file.toShort() & 0222 | 0755));
  }

  /** Returns {@code mode}, with {@code action} allowed to the owner too. */
  static FsPermission allowingOwner(FsPermission mode, FsAction action) {
    return new FsPermission((short) (mode.toShort() | action.ordinal() << 6));
  }

  /**
   * Returns a shard's permissions with the bit that HDFS sets for a coded file. Without it, {@code
   * distcp -p} would give a plain copy the shard's one replica.
   */
  @SuppressWarnings("deprecation") // DistCp reads this bit, and not the flag in the status.
  static FsPermission markedAsCoded(FileStatus shard) {
    return new org.apache.hadoop.hdfs.protocol.FsPermissionExtension(
        shard.getPermission(), false, shard.isEncrypted(), true);
  }
}
