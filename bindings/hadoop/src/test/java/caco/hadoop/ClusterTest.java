package caco.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.security.PrivilegedExceptionAction;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.mapreduce.InputSplit;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.input.FileSplit;
import org.apache.hadoop.mapreduce.lib.input.TextInputFormat;
import org.apache.hadoop.security.UserGroupInformation;
import org.junit.After;
import org.junit.Before;
import org.junit.Test;

/** Files whose shards are on DataNodes. */
public class ClusterTest {
  private Hdfs hdfs;
  private final byte[] bytes = Hdfs.noise(2_000_003);

  /** Starts the cluster. */
  @Before
  public void start() throws IOException {
    hdfs = new Hdfs(9, "fs.caco.code=carousel k=4 m=2");
  }

  /** Stops the cluster. */
  @After
  public void stop() {
    hdfs.close();
  }

  private List<String> nodes(String path) throws IOException {
    List<String> nodes = new ArrayList<>();
    for (FileStatus shard : hdfs.shards(path)) {
      assertEquals(1, shard.getReplication());
      nodes.add(hdfs.node(shard));
    }
    return nodes;
  }

  @Test
  public void anyUsersShardsGetNodesOfTheirOwnAndSpansLieAtThem() throws Exception {
    hdfs.plain().mkdirs(new Path("/open"));
    hdfs.plain().setPermission(new Path("/open"), new FsPermission("777"));
    UserGroupInformation user =
        UserGroupInformation.createUserForTesting("guest", new String[] {"guests"});
    FileSystem caco = user.doAs((PrivilegedExceptionAction<FileSystem>) hdfs::open);
    // A block has at least 1 MiB, so only spans that are longer each get a split.
    Hdfs.write(caco, hdfs.path("/open/f"), Hdfs.noise(7_000_003));
    List<String> nodes = nodes("/open/f");
    assertEquals(6, new HashSet<>(nodes).size());

    FileStatus file = caco.getFileStatus(hdfs.path("/open/f"));
    assertEquals("guest", file.getOwner());
    Job job = Job.getInstance(hdfs.conf);
    FileInputFormat.addInputPath(job, file.getPath());
    List<InputSplit> splits = new TextInputFormat().getSplits(job);
    BlockLocation[] blocks = caco.getFileBlockLocations(file, 0, file.getLen());
    assertTrue(splits.size() == 6 && blocks.length == 6);
    for (int index = 0; index < 6; index++) {
      assertArrayEquals(new String[] {nodes.get(index)}, blocks[index].getNames());
      assertEquals(blocks[index].getOffset(), ((FileSplit) splits.get(index)).getStart());
      assertEquals(blocks[index].getLength(), splits.get(index).getLength());
      assertArrayEquals(blocks[index].getHosts(), splits.get(index).getLocations());
    }
    assertEquals(1, caco.getFileBlockLocations(file, blocks[2].getOffset() + 1, 10).length);

    hdfs.plain().delete(hdfs.shards("/open/f")[0].getPath(), false);
    Hdfs.upkeep(hdfs.conf, 0, "repair", file.getPath());
    assertEquals("guest", hdfs.shards("/open/f")[0].getOwner());
    assertEquals(
        file.getModificationTime(), caco.getFileStatus(file.getPath()).getModificationTime());
  }

  @Test
  public void freshlySearchedCodeSurvivesStoppedNodesAndIsRepaired() throws Exception {
    File folder = Hdfs.scratch();
    Hdfs.caco(folder, "search -k 4 -m 2 -w 5 --time 0.5 --table found");
    hdfs.plain().copyFromLocalFile(new Path(folder + "/found"), new Path("/table"));
    FileSystem caco = hdfs.open("fs.caco.code=rs k=4 m=2 w=5", "fs.caco.table=/table");
    Path path = hdfs.path("/searched");
    Hdfs.write(caco, path, bytes);

    Files.write(new File(folder, "in").toPath(), bytes);
    Hdfs.caco(folder, "encode in -k 4 -m 2 -w 5 --table found --layout contiguous -o s");
    assertArrayEquals(
        Files.readAllBytes(new File(folder, "s/in.005.caco").toPath()),
        Hdfs.read(hdfs.plain(), hdfs.shards("/searched")[5].getPath()));

    List<String> nodes = nodes("/searched");
    try (FSDataInputStream early = caco.open(path)) {
      assertEquals(bytes[0] & 0xff, early.read());
      nodes.subList(0, 2).forEach(hdfs::stop);
      byte[] all = new byte[bytes.length];
      early.readFully(0, all);
      assertArrayEquals(bytes, all);
    }
    Hdfs.assertHolds(caco, path, bytes);
    assertTrue(
        Hdfs.upkeep(hdfs.conf, 1, "verify", path).contains("[0, 1] are not sound; can lose 0"));
    assertTrue(Hdfs.upkeep(hdfs.conf, 0, "repair", path).contains("sound; can lose 2"));
    assertEquals(6, new HashSet<>(nodes("/searched")).size());
    nodes.subList(2, 4).forEach(hdfs::stop);
    Hdfs.assertHolds(caco, path, bytes);
  }

  @Test
  public void shardsThatShareNodeAreReportedAndParted() throws Exception {
    Path path = hdfs.path("/crowded");
    Hdfs.write(hdfs.open(), path, bytes);
    FileStatus[] shards = hdfs.shards("/crowded");
    byte[] moved = Hdfs.read(hdfs.plain(), shards[3].getPath());
    String node = hdfs.node(shards[1]);
    Hdfs.writeOn(hdfs.plain(), shards[3].getPath(), moved, node);
    assertTrue(Hdfs.upkeep(hdfs.conf, 1, "verify", path).contains("[1, 3] share DataNode " + node));
    Hdfs.upkeep(hdfs.conf, 0, "repair", path);
    assertEquals(6, new HashSet<>(nodes("/crowded")).size());
  }

  @Test
  public void tooFewNodesAreSharedEvenly() throws Exception {
    Hdfs.write(hdfs.plain(), new Path("/plain"), bytes);
    Path path = hdfs.path("/wide");
    Hdfs.upkeep(Hdfs.with(hdfs.conf, "fs.caco.code=rs k=10 m=4"), 0, "convert", "/plain", path);
    Hdfs.assertHolds(hdfs.open(), path, bytes);
    List<String> nodes = nodes("/wide");
    assertTrue(
        nodes.toString(),
        nodes.size() == 14
            && nodes.stream().allMatch(node -> Collections.frequency(nodes, node) <= 2));
  }
}
