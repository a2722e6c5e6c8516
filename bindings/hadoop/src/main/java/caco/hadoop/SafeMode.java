package caco.hadoop;

import java.io.IOException;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DistributedFileSystem;

/**
 * A NameNode that restarts stays in safe mode until nearly every block is reported. A lost shard's
 * blocks never are, and {@code repair} cannot replace them in safe mode.
 */
final class SafeMode {
  static final String WAY_OUT =
      "If the NameNode has restarted and waits for the blocks of lost shards, it will wait for"
          + " ever. Once the DataNodes that are coming back have reported, run 'hdfs dfsadmin"
          + " -safemode leave' as the superuser, and then run repair. verify works in safe mode,"
          + " and shows what repair can mend.";

  private SafeMode() {}

  static boolean isOn(FileSystem system) throws IOException {
    return system instanceof DistributedFileSystem
        && ((DistributedFileSystem) system).isInSafeMode();
  }
}
