package caco.hadoop;

import static org.junit.Assert.assertEquals;

import java.io.IOException;
import java.security.PrivilegedExceptionAction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.test.GenericTestUtils;
import org.apache.hadoop.util.ToolRunner;

/** An HDFS with the racks /r0, /r1 and /r2, and two users, who may both write to /open. */
final class Racks extends Hdfs {
  static final UserGroupInformation ALICE = user("alice");
  static final UserGroupInformation BOB = user("bob");

  private final List<MiniDFSCluster.DataNodeProperties> stopped = new ArrayList<>();

  Racks(int nodesOnRack, String... settings) throws IOException {
    super(
        3 * nodesOnRack,
        IntStream.range(0, 3 * nodesOnRack).mapToObj(at -> "/r" + at % 3).toArray(String[]::new),
        settings);
    FileSystem.mkdirs(plain(), new Path("/open"), new FsPermission("777"));
    for (String name : new String[] {"alice", "bob"}) {
      plain().mkdirs(new Path("/user/" + name));
      plain().setOwner(new Path("/user/" + name), name, name);
    }
  }

  private static UserGroupInformation user(String name) {
    return UserGroupInformation.createUserForTesting(name, new String[] {name});
  }

  static <T> T as(UserGroupInformation user, PrivilegedExceptionAction<T> action) throws Exception {
    return user.doAs(action);
  }

  /** Runs {@code hadoop fs}, and expects {@code status}. */
  static void shell(UserGroupInformation user, Configuration conf, int status, Object... words)
      throws Exception {
    String[] line = Stream.of(words).map(Object::toString).toArray(String[]::new);
    int found = as(user, () -> ToolRunner.run(new Configuration(conf), new FsShell(), line));
    assertEquals(String.join(" ", line), status, found);
  }

  FileSystem openAs(UserGroupInformation user, String... settings) throws Exception {
    return as(user, () -> open(settings));
  }

  String upkeepAs(UserGroupInformation user, int status, Object... words) throws Exception {
    return as(user, () -> upkeep(conf, status, words));
  }

  List<String> nodesOn(String rack) throws IOException {
    return Stream.of(plain().getDataNodeStats(HdfsConstants.DatanodeReportType.ALL))
        .filter(node -> node.getNetworkLocation().equals(rack))
        .map(DatanodeInfo::getXferAddr)
        .collect(Collectors.toList());
  }

  /** The numbers of a file's shards on the racks that have any, from least to most. */
  String loads(String path) throws IOException {
    Map<String, Integer> loads = new TreeMap<>();
    for (FileStatus shard : shards(path)) {
      String node = plain().getFileBlockLocations(shard, 0, 1)[0].getTopologyPaths()[0];
      loads.merge(new Path(node.split(":")[0]).getParent().toString(), 1, Integer::sum);
    }
    return loads.values().stream().sorted().collect(Collectors.toList()).toString();
  }

  /** Stops every node of a rack. The NameNode is not told, as after a crash. */
  void stopRack(String rack) throws IOException {
    nodesOn(rack).forEach(node -> stopped.add(cluster.stopDataNode(node)));
  }

  /** Makes the NameNode give up on the nodes of a rack that has stopped. */
  void declareDead(String rack) throws IOException {
    for (DatanodeInfo node : plain().getDataNodeStats()) {
      if (node.getNetworkLocation().equals(rack)) {
        cluster.setDataNodeDead(node);
      }
    }
  }

  /** Restarts the stopped nodes, and waits until the NameNode knows their blocks. */
  void restartRack() throws Exception {
    for (MiniDFSCluster.DataNodeProperties node : stopped) {
      // A node gets new ports, since some connection may have taken one of its old ones.
      cluster.restartDataNode(node, false);
    }
    if (!stopped.isEmpty()) {
      GenericTestUtils.waitFor(
          () -> cluster.getDataNodes().stream().allMatch(node -> node.isDatanodeFullyStarted(true)),
          20,
          60_000);
      cluster.triggerHeartbeats();
      cluster.triggerBlockReports();
    }
    stopped.clear();
  }

  /** Checks that the file is spread evenly, and reads it while a whole rack is stopped. */
  void assertSurvivesRack(FileSystem caco, String path, byte[] bytes) throws Exception {
    assertEquals("[3, 3, 3]", loads(path));
    stopRack("/r1");
    assertHolds(caco, new Path(path), bytes);
    restartRack();
  }
}
