package org.apache.hadoop.hdfs.server.datanode;

import org.apache.hadoop.hdfs.util.DataTransferThrottler;

/** Reaches the throttlers that {@code dfs.datanode.data.*.bandwidthPerSec} gives a DataNode. */
public final class Throttlers {
  private Throttlers() {}

  /** Makes {@code node} pass the length of each packet that it serves to {@code throttler}. */
  public static void setForReads(DataNode node, DataTransferThrottler throttler) {
    node.getXferServer().setReadThrottler(throttler);
  }

  /** Makes {@code node} pass the length of each packet that it receives to {@code throttler}. */
  public static void setForWrites(DataNode node, DataTransferThrottler throttler) {
    node.getXferServer().setWriteThrottler(throttler);
  }
}
