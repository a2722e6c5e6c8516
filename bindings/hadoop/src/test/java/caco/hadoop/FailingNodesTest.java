package caco.hadoop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;

import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.datanode.Throttlers;
import org.apache.hadoop.hdfs.util.DataTransferThrottler;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** DataNodes that accept a shard and then fail, while the NameNode goes on offering them. */
public class FailingNodesTest {
  /** A node that fails only on packets of over this length passes the placer's test. */
  private static final long SHORT_PACKET = 1000;

  private static Hdfs hdfs;
  private final byte[] bytes = Hdfs.noise(2_000_003);
  private final Set<String> failing = ConcurrentHashMap.newKeySet();

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws IOException {
    hdfs = new Hdfs(9, "fs.caco.code=carousel k=4 m=2");
  }

  /** Stops the cluster. */
  @AfterClass
  public static void stop() {
    hdfs.close();
  }

  /** Leaves the cluster sound and empty for the next test. */
  @After
  public void reset() throws IOException {
    hdfs.cluster.getDataNodes().forEach(node -> Throttlers.setForWrites(node, null));
    for (FileStatus file : hdfs.shards("/")) {
      hdfs.plain().delete(file.getPath(), true);
    }
    hdfs.cluster.triggerHeartbeats();
  }

  /**
   * Makes the next {@code count} nodes that receive a packet of over {@code length} bytes drop the
   * connection, then and at each later packet of that length.
   */
  private void failNodes(int count, long length) {
    for (DataNode node : hdfs.cluster.getDataNodes()) {
      String address = node.getDatanodeId().getXferAddr();
      Throttlers.setForWrites(
          node,
          new DataTransferThrottler(1) {
            @Override
            public void throttle(long bytes) {
              if (bytes > length && fails(address, count)) {
                throw new IllegalStateException("the test fails this node");
              }
            }
          });
    }
  }

  private synchronized boolean fails(String node, int count) {
    return failing.contains(node) || (failing.size() < count && failing.add(node));
  }

  /** Checks that the file is sound, and that each shard has a sound node of its own. */
  private void assertStoredAround(int failures, String path) throws Exception {
    assertEquals(failures, failing.size());
    Set<String> nodes = new HashSet<>();
    for (FileStatus shard : hdfs.shards(path)) {
      nodes.add(hdfs.node(shard));
    }
    assertThat(nodes).hasSize(6).doesNotContainAnyElementsOf(failing);
    assertEquals(6, hdfs.shards(path).length);
    assertEquals(1, hdfs.shards("/").length);
    assertThat(Hdfs.upkeep(hdfs.conf, 0, "verify", hdfs.path(path))).contains("sound; can lose 2");
    Hdfs.assertHolds(hdfs.open(), new Path(path), bytes);
  }

  /** Repairs a lost shard while two nodes fail on packets of over {@code length} bytes. */
  private void assertLostShardIsRebuilt(long length) throws Exception {
    Hdfs.write(hdfs.open(), new Path("/f"), bytes);
    hdfs.plain().delete(hdfs.shards("/f")[1].getPath(), false);
    failNodes(2, length);
    assertThat(Hdfs.upkeep(hdfs.conf, 0, "repair", hdfs.path("/f"))).contains("rewrote shards [1]");
    assertStoredAround(2, "/f");
  }

  @Test
  public void newFileIsWrittenAroundThem() throws Exception {
    failNodes(2, SHORT_PACKET);
    Hdfs.write(hdfs.open(), new Path("/f"), bytes);
    assertStoredAround(2, "/f");
  }

  @Test
  public void lostShardIsRebuiltAroundThem() throws Exception {
    assertLostShardIsRebuilt(SHORT_PACKET);
  }

  @Test
  public void crowdedShardIsMovedAroundThem() throws Exception {
    Hdfs.write(hdfs.open(), new Path("/f"), bytes);
    FileStatus[] shards = hdfs.shards("/f");
    Path moved = shards[3].getPath();
    Hdfs.writeOn(hdfs.plain(), moved, Hdfs.read(hdfs.plain(), moved), hdfs.node(shards[1]));
    failNodes(2, SHORT_PACKET);
    assertThat(Hdfs.upkeep(hdfs.conf, 0, "repair", hdfs.path("/f"))).contains("moved 1");
    assertStoredAround(2, "/f");
  }

  @Test
  public void nodeThatFailsItsTestIsPassedOver() throws Exception {
    assertLostShardIsRebuilt(0);
  }

  @Test
  public void writeGivesUpWhenEveryNodeFailsAndLeavesNothing() throws Exception {
    failNodes(9, SHORT_PACKET);
    FileSystem caco = hdfs.open();
    assertThatThrownBy(() -> Hdfs.write(caco, new Path("/f"), bytes))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("All datanodes");
    assertFalse(caco.exists(new Path("/f")));
    assertEquals(0, hdfs.shards("/").length);
  }
}
