package caco.hadoop;

import static caco.hadoop.Racks.ALICE;
import static caco.hadoop.Racks.BOB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.ObjLongConsumer;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.datanode.Throttlers;
import org.apache.hadoop.hdfs.util.DataTransferThrottler;
import org.apache.hadoop.thirdparty.com.google.common.util.concurrent.Uninterruptibles;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** What the DataNodes serve for a stream and for {@code get}. */
public class ReadsTest {
  private static Racks hdfs;

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws IOException {
    hdfs = new Racks(3);
  }

  /** Stops the cluster. */
  @AfterClass
  public static void stop() {
    hdfs.close();
  }

  /** Leaves the cluster whole for the next test. */
  @After
  public void reset() throws Exception {
    hdfs.restartRack();
    watch((node, length) -> {});
  }

  /** Calls {@code watcher} with the length of each packet that a DataNode serves. */
  private static void watch(ObjLongConsumer<DataNode> watcher) {
    for (DataNode node : hdfs.cluster.getDataNodes()) {
      Throttlers.setForReads(
          node,
          new DataTransferThrottler(1) {
            @Override
            public void throttle(long length) {
              watcher.accept(node, length);
            }
          });
    }
  }

  private static void assertServed(String what, AtomicLong served, byte[] bytes) {
    double ratio = (double) served.getAndSet(0) / bytes.length;
    System.out.println(what + " made the DataNodes serve " + ratio + " times the file");
    assertTrue(what + ": " + ratio, ratio >= 1 && ratio <= 1.15);
  }

  @Test
  public void wholeFileIsServedLittleMoreThanOnce() throws Exception {
    byte[] bytes = Hdfs.noise(100 << 20);
    AtomicLong served = new AtomicLong();
    watch((node, length) -> served.addAndGet(length));
    Path path = hdfs.path("/open/large");
    for (String code : new String[] {"rs k=6 m=3", "carousel k=3 m=3 d=4", "carousel k=6 m=3"}) {
      Hdfs.write(hdfs.openAs(ALICE, "fs.caco.code=" + code), path, bytes);
      served.set(0);
      assertTrue(Arrays.equals(bytes, Hdfs.read(hdfs.openAs(BOB), path)));
      assertServed("a stream of " + code, served, bytes);
    }
    File folder = Hdfs.scratch();
    hdfs.upkeepAs(BOB, 0, "get", path, folder);
    assertServed("get", served, bytes);
    assertTrue(Arrays.equals(bytes, Files.readAllBytes(new File(folder, "large").toPath())));

    hdfs.stopRack("/r0");
    assertThat(hdfs.upkeepAs(BOB, 0, "get", path, folder + "/again")).contains("run repair");
    assertServed("get without a rack", served, bytes);
    assertTrue(Arrays.equals(bytes, Files.readAllBytes(new File(folder, "again").toPath())));
  }

  @Test
  public void getReadsFromAllShardsAtOnce() throws Exception {
    Path path = hdfs.path("/open/parallel");
    Hdfs.write(hdfs.openAs(ALICE), path, Hdfs.noise(3_000_000));
    // Each node stops after its first packet of data, until all nine have got that far.
    CountDownLatch all = new CountDownLatch(9);
    Set<DataNode> begun = ConcurrentHashMap.newKeySet();
    AtomicBoolean isSerial = new AtomicBoolean();
    watch(
        (node, length) -> {
          if (length > 2000 && begun.add(node)) {
            all.countDown();
            if (!Uninterruptibles.awaitUninterruptibly(all, 20, TimeUnit.SECONDS)) {
              isSerial.set(true);
            }
          }
        });
    hdfs.upkeepAs(BOB, 0, "get", path, Hdfs.scratch());
    assertTrue(begun.size() == 9 && !isSerial.get());
  }

  @Test
  public void getCopiesTreeAndLeavesNothingOfWhatFails() throws Exception {
    FileSystem caco = hdfs.openAs(ALICE);
    byte[] bytes = Hdfs.noise(70_001);
    for (String name : new String[] {"a/line\nbreak", "lost", "taken"}) {
      Hdfs.write(caco, new Path("/open/tree", name), bytes);
    }
    Hdfs.write(caco, new Path("/open/tree/empty"), new byte[0]);
    Hdfs.write(hdfs.plain(), new Path("/open/tree/plain"), bytes);
    for (FileStatus shard : Arrays.copyOf(hdfs.shards("/open/tree/lost"), 4)) {
      hdfs.plain().delete(shard.getPath(), false);
    }
    File copy = new File(Hdfs.scratch(), "tree");
    assertTrue(copy.mkdir() && new File(copy, "taken").createNewFile());

    String report = hdfs.upkeepAs(BOB, 3, "get", hdfs.path("/open/tree"), copy.getParent());
    assertThat(report).contains("lost: cannot recover", "taken already exists", "line\\x0abreak");
    assertThat(copy.list()).containsExactlyInAnyOrder("a", "empty", "plain", "taken");
    assertArrayEquals(bytes, Files.readAllBytes(new File(copy, "a/line\nbreak").toPath()));
    assertArrayEquals(bytes, Files.readAllBytes(new File(copy, "plain").toPath()));
    assertEquals(0, new File(copy, "taken").length() + new File(copy, "empty").length());
    assertThat(hdfs.upkeepAs(BOB, 2, "get", hdfs.path("/none"), copy)).contains("does not exist");
    assertThat(hdfs.upkeepAs(BOB, 2, "get", hdfs.path("/open/tree/taken"), copy + "/no/such"))
        .contains("there is no directory");
  }
}
