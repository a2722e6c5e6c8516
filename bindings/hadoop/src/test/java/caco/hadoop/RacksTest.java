package caco.hadoop;

import static caco.hadoop.Racks.ALICE;
import static caco.hadoop.Racks.BOB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.SafeModeAction;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.server.namenode.FSNamesystem;
import org.apache.hadoop.test.GenericTestUtils;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** Where the default code's nine shards go on three racks, and what happens when one stops. */
public class RacksTest {
  private static Racks hdfs;
  private final byte[] bytes = Hdfs.noise(500_003);

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws IOException {
    // No connection to the NameNode stays open over its restart.
    hdfs =
        new Racks(
            4,
            "ipc.client.connection.maxidletime=100",
            "fs.trash.interval=60",
            "dfs.replication.max=20");
  }

  /** Stops the cluster. */
  @AfterClass
  public static void stop() {
    hdfs.close();
  }

  /** Leaves the cluster whole and empty for the next test. */
  @After
  public void reset() throws Exception {
    hdfs.restartRack();
    for (FileStatus file : hdfs.plain().globStatus(new Path("/{open,user/*}/*"))) {
      hdfs.plain().delete(file.getPath(), true);
    }
  }

  @Test
  public void everyNewFileSurvivesRack() throws Exception {
    // This client does not know the NameNode's limit on replicas.
    FileSystem caco = hdfs.openAs(ALICE, "dfs.replication.max=512");
    for (int file = 0; file < 6; file++) {
      Hdfs.write(caco, new Path("/open/" + file), bytes);
      Set<String> nodes = new HashSet<>();
      for (FileStatus shard : hdfs.shards("/open/" + file)) {
        nodes.add(hdfs.node(shard));
      }
      assertEquals(9, nodes.size());
      assertEquals("[3, 3, 3]", hdfs.loads("/open/" + file));
    }
    // Bob may not write there, so he cannot learn of other nodes. He has no need to.
    assertThat(hdfs.upkeepAs(BOB, 0, "verify", hdfs.path("/open"))).doesNotContain("share");
    hdfs.assertSurvivesRack(caco, "/open/5", bytes);
  }

  @Test
  public void stoppedRackIsRepairedAroundAndUsedAgainWhenItReturns() throws Exception {
    FileSystem caco = hdfs.openAs(ALICE);
    Hdfs.write(caco, new Path("/open/before"), bytes);
    hdfs.stopRack("/r0");
    Hdfs.write(caco, new Path("/open/during"), bytes);
    assertEquals("[4, 5]", hdfs.loads("/open/during"));
    assertThat(hdfs.upkeepAs(ALICE, 1, "verify", hdfs.path("/open/before")))
        .contains("are not sound; can lose 0 more");
    assertThat(hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path("/open/before")))
        .contains("sound; can lose 3 more", "share rack /r1, and the file may go with it")
        .contains("no better DataNode is to be had");
    assertEquals("[4, 5]", hdfs.loads("/open/before"));

    hdfs.restartRack();
    hdfs.upkeepAs(ALICE, 1, "verify", hdfs.path("/open"));
    assertThat(hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path("/open"))).contains("moved 3");
    assertEquals("[3, 3, 3]", hdfs.loads("/open/during"));
    hdfs.assertSurvivesRack(caco, "/open/before", bytes);
  }

  /**
   * The shards are as release e969930 wrote them, and lie as its choice of nodes could put them.
   */
  @Test
  public void releasedFileIsReadAndMovedOffCrowdedRack() throws Exception {
    File[] shards = new File(System.getProperty("caco.data"), "hadoop-1").listFiles();
    Arrays.sort(shards);
    String[] racks = {"/r1", "/r1", "/r1", "/r1", "/r0", "/r0", "/r0", "/r2", "/r2"};
    DistributedFileSystem plain =
        (DistributedFileSystem) Racks.as(ALICE, () -> FileSystem.get(hdfs.conf));
    plain.mkdirs(new Path("/open/old"));
    for (int index = 0; index < 9; index++) {
      Hdfs.writeOn(
          plain,
          new Path("/open/old", shards[index].getName()),
          Files.readAllBytes(shards[index].toPath()),
          hdfs.nodesOn(racks[index]).get(index % 4));
    }
    FileSystem caco = hdfs.openAs(BOB);
    Path path = hdfs.path("/open/old");
    Hdfs.assertHolds(caco, path, Hdfs.noise(10_007));
    final long time = caco.getFileStatus(path).getModificationTime();
    String crowded = "shards [0, 1, 2, 3] share rack /r1, and the file may go with it";
    assertThat(hdfs.upkeepAs(ALICE, 1, "verify", path)).contains(crowded);
    assertThat(hdfs.upkeepAs(BOB, 1, "verify", path)).contains(crowded);
    assertThat(hdfs.upkeepAs(BOB, 2, "repair", path)).contains("Permission denied");
    assertThat(hdfs.upkeepAs(ALICE, 0, "repair", path)).contains("moved 1").doesNotContain("share");
    assertEquals(time, caco.getFileStatus(path).getModificationTime());
    hdfs.assertSurvivesRack(caco, "/open/old", Hdfs.noise(10_007));
  }

  @Test
  public void viewIsFollowedToItsMounts() throws Exception {
    String link = "fs.viewfs.mounttable.view.link.";
    File local = Hdfs.scratch();
    Configuration conf =
        Hdfs.with(
            hdfs.conf,
            "fs.caco.store=viewfs",
            "fs.trash.interval=0",
            link + "/data=" + hdfs.cluster.getURI() + "/open",
            link + "/disk=" + local.toURI());
    Path path = new Path("caco://view/data/f");
    FileSystem caco = Racks.as(ALICE, () -> path.getFileSystem(conf));
    Hdfs.write(caco, path, bytes);
    assertEquals("[3, 3, 3]", hdfs.loads("/open/f"));
    assertEquals("alice", caco.getFileStatus(path).getOwner());
    Hdfs.write(caco, new Path("/disk/g"), bytes);

    for (FileStatus shard : hdfs.shards("/open/f")) {
      byte[] content = Hdfs.read(hdfs.plain(), shard.getPath());
      Hdfs.writeOn(hdfs.plain(), shard.getPath(), content, hdfs.nodesOn("/r2").get(0));
      hdfs.plain().setOwner(shard.getPath(), "alice", null);
    }
    assertThat(Hdfs.upkeep(conf, 1, "verify", "caco://view/"))
        .containsPattern("data/f: sound.* share DataNode .* share rack /r2")
        .containsPattern("disk/g: sound.* placement is unknown on file://");
    Hdfs.upkeep(conf, 0, "repair", path);
    assertEquals("[3, 3, 3]", hdfs.loads("/open/f"));
    hdfs.stopRack("/r2");
    Hdfs.assertHolds(caco, path, bytes);

    // The trash is the user's own where the view shows that, and otherwise within the mount.
    Configuration homes = Hdfs.with(conf, link + "/user=" + hdfs.cluster.getURI() + "/user");
    Racks.shell(ALICE, homes, 0, "-rm", path);
    Racks.shell(ALICE, homes, 0, "-mv", "caco://view/user/alice/.Trash/Current/data/f", path);
    Racks.shell(ALICE, conf, 0, "-rm", path);
    Hdfs.assertHolds(caco, new Path("/data/.Trash/alice/Current/data/f"), bytes);
    Racks.shell(ALICE, conf, 0, "-expunge", "-immediate", "-fs", "caco://view/");
    assertEquals(0, hdfs.shards("/open/.Trash/alice").length);
  }

  @Test
  public void viewThatTakesOverTheHdfsSchemeIsFollowedToo() throws Exception {
    Configuration conf =
        Hdfs.with(
            hdfs.conf,
            "fs.hdfs.impl=org.apache.hadoop.hdfs.ViewDistributedFileSystem",
            "fs.viewfs.mounttable.localhost.link./data=" + hdfs.cluster.getURI() + "/open",
            "fs.viewfs.mounttable.localhost.linkFallback=" + hdfs.cluster.getURI() + "/");
    FileSystem caco = Racks.as(BOB, () -> hdfs.path("/").getFileSystem(conf));
    Hdfs.write(caco, new Path("/data/f"), bytes);
    assertEquals("[3, 3, 3]", hdfs.loads("/open/f"));
    Hdfs.assertHolds(caco, new Path("/data/f"), bytes);
  }

  @Test
  public void safeModeHasWayOut() throws Exception {
    Path path = hdfs.path("/open/f");
    Hdfs.write(hdfs.openAs(ALICE), path, bytes);
    hdfs.stopRack("/r2");
    hdfs.cluster.restartNameNode(false);
    // The nodes that still run report their blocks again, and a third of the blocks never come.
    FSNamesystem names = hdfs.cluster.getNamesystem();
    GenericTestUtils.waitFor(() -> names.getSafemode().contains("reported blocks 6 "), 50, 60_000);
    assertTrue(hdfs.plain().isInSafeMode());
    Hdfs.assertHolds(hdfs.openAs(BOB), path, bytes);
    String wayOut = "hdfs dfsadmin -safemode leave";
    assertThat(hdfs.upkeepAs(ALICE, 2, "repair", path)).contains("in safe mode", wayOut);
    assertThat(hdfs.upkeepAs(ALICE, 2, "convert", "/user", hdfs.path("/open/g"))).contains(wayOut);
    Configuration yarn = Hdfs.with(hdfs.conf, "mapreduce.framework.name=yarn");
    assertThat(Racks.as(ALICE, () -> Hdfs.upkeep(yarn, 1, "verify", path)))
        .contains("this machine alone", "are not sound; can lose 0 more");

    hdfs.plain().setSafeMode(SafeModeAction.LEAVE);
    assertThat(hdfs.upkeepAs(ALICE, 0, "repair", path)).contains("sound; can lose 3 more");
    hdfs.cluster.restartNameNode(false);
    GenericTestUtils.waitFor(() -> !hdfs.cluster.getNamesystem().isInSafeMode(), 50, 60_000);
  }
}
