package org.apache.hadoop.hdfs.server.datanode;

import org.apache.hadoop.hdfs.util.DataTransferThrottler;

/** Reaches the throttler that {@code dfs.datanode.data.read.bandwidthPerSec} gives a DataNode. */
public final class ReadThrottlers {
  private ReadThrottlers() {}

  /** Makes {@code node} pass the length of each packet that it serves to {@code throttler}. */
  public static void set(DataNode node, DataTransferThrottler throttler) {
    node.getXferServer().setReadThrottler(throttler);
  }
}
