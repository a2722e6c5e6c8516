package caco.hadoop;

import static caco.hadoop.Racks.ALICE;
import static caco.hadoop.Racks.BOB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assume.assumeTrue;

import java.net.NetworkInterface;
import java.util.Collections;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.JobCounter;
import org.apache.hadoop.mapreduce.v2.MiniMRYarnCluster;
import org.junit.Test;

/** A stock job and {@code repair}, each in JVMs that a NodeManager starts. */
public class YarnTest {
  private static final String JVM = "-Xmx256m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

  @Test
  public void wordCountAndRepairRunWithoutRack() throws Exception {
    for (NetworkInterface link : Collections.list(NetworkInterface.getNetworkInterfaces())) {
      assumeTrue("a job listens on every address, so it needs a namespace", link.isLoopback());
    }
    try (Racks hdfs = new Racks(3, "dfs.replication=3");
        MiniMRYarnCluster yarn = new MiniMRYarnCluster("yarn")) {
      Path input = hdfs.path("/open/text");
      Hdfs.write(hdfs.openAs(ALICE), input, StockJobs.text(2_000_000));
      StockJobs.wordCount(hdfs.conf, input, new Path("/expected"));
      FileSystem.mkdirs(hdfs.plain(), new Path("/staging"), new FsPermission("777"));
      hdfs.stopRack("/r1");
      // The job's own files are to go to live nodes, as they would ten minutes after a crash.
      hdfs.declareDead("/r1");
      yarn.init(
          Hdfs.with(
              hdfs.conf,
              "yarn.app.mapreduce.am.staging-dir=/staging",
              "yarn.app.mapreduce.am.command-opts=" + JVM,
              "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms=100",
              "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms=100",
              "yarn.nodemanager.disk-health-checker.enable=false",
              "yarn.scheduler.capacity.maximum-am-resource-percent=1",
              "mapreduce.map.java.opts=" + JVM,
              "mapreduce.reduce.java.opts=" + JVM));
      yarn.start();
      Configuration conf = yarn.getConfig();

      Job job = Racks.as(BOB, () -> StockJobs.wordCount(conf, input, hdfs.path("/user/bob/out")));
      assertEquals(2, job.getCounters().findCounter(JobCounter.TOTAL_LAUNCHED_MAPS).getValue());
      assertArrayEquals(
          Hdfs.read(hdfs.plain(), new Path("/expected/part-r-00000")),
          Hdfs.read(hdfs.open(), new Path("/user/bob/out/part-r-00000")));
      assertEquals("bob", hdfs.shards("/user/bob/out/part-r-00000")[0].getOwner());

      assertThat(Racks.as(ALICE, () -> Hdfs.upkeep(conf, 0, "repair", input)))
          .contains("rewrote shards", "sound; can lose 3 more");
      assertEquals(2, yarn.getResourceManager().getRMContext().getRMApps().size());
    }
  }
}
