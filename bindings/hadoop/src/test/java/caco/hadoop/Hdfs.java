package caco.hadoop;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.net.NetUtils;
import org.apache.hadoop.util.ToolRunner;

/** A small HDFS on loopback. */
class Hdfs implements Closeable {
  final MiniDFSCluster cluster;
  final Configuration conf;

  Hdfs(int nodes, String... settings) throws IOException {
    this(nodes, null, settings);
  }

  /** Puts node i on {@code racks[i]}, unless that array is null. */
  Hdfs(int nodes, String[] racks, String[] settings) throws IOException {
    conf =
        with(
            new HdfsConfiguration(),
            "dfs.heartbeat.interval=1",
            "dfs.namenode.redundancy.interval.seconds=1",
            "dfs.replication=1",
            "dfs.datanode.handler.count=2",
            "dfs.client.retry.window.base=10",
            "dfs.namenode.edits.noeditlogchannelflush=true",
            "mapreduce.client.completion.pollinterval=50",
            "mapreduce.client.progressmonitor.pollinterval=50",
            "mapreduce.task.io.sort.mb=8",
            "mapreduce.jobtracker.staging.root.dir=" + scratch().getPath());
    Arrays.stream(settings).forEach(setting -> set(conf, setting));
    cluster =
        new MiniDFSCluster.Builder(conf, scratch())
            .numDataNodes(nodes)
            .racks(racks)
            .storagesPerDatanode(1)
            .build();
    cluster.waitActive();
    conf.setBoolean("fs.caco.impl.disable.cache", true);
  }

  private static void set(Configuration conf, String setting) {
    conf.set(setting.split("=", 2)[0], setting.split("=", 2)[1]);
  }

  static Configuration with(Configuration base, String... settings) {
    Configuration conf = new Configuration(base);
    Arrays.stream(settings).forEach(setting -> set(conf, setting));
    return conf;
  }

  static File scratch() throws IOException {
    java.nio.file.Path base = Paths.get(System.getProperty("test.build.data"));
    return Files.createTempDirectory(Files.createDirectories(base), "t").toFile();
  }

  static byte[] noise(int length) {
    byte[] bytes = new byte[length];
    new Random(length).nextBytes(bytes);
    return bytes;
  }

  static void write(FileSystem system, Path path, byte[] bytes) throws IOException {
    try (FSDataOutputStream output = system.create(path)) {
      output.write(bytes);
    }
  }

  static byte[] read(FileSystem system, Path path) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    IOUtils.copyBytes(system.open(path), bytes, 5001, true);
    return bytes.toByteArray();
  }

  /** Reads it whole, and then at odd offsets. */
  static void assertHolds(FileSystem system, Path path, byte[] expected) throws IOException {
    assertTrue(Arrays.equals(expected, read(system, path)));
    Random random = new Random(2);
    try (FSDataInputStream input = system.open(path)) {
      for (int round = 0; round < 8 && expected.length > 0; round++) {
        int start = random.nextInt(expected.length);
        byte[] part = new byte[1 + random.nextInt(expected.length - start)];
        input.readFully(start, part);
        assertTrue(Arrays.equals(Arrays.copyOfRange(expected, start, start + part.length), part));
      }
    }
  }

  /** Runs the {@code caco} command in {@code folder}, and expects it to succeed. */
  static String caco(File folder, String line) throws Exception {
    List<String> words = new ArrayList<>(Arrays.asList(line.split(" ")));
    words.add(0, System.getProperty("caco.command"));
    File log = new File(scratch(), "log");
    int status =
        new ProcessBuilder(words)
            .directory(folder)
            .redirectErrorStream(true)
            .redirectOutput(log)
            .start()
            .waitFor();
    String output = String.join("\n", Files.readAllLines(log.toPath()));
    assertEquals(output, 0, status);
    return output;
  }

  /** Runs a command of the jar, expects {@code status}, and returns its report and its errors. */
  static String upkeep(Configuration conf, int status, Object... words) throws Exception {
    ByteArrayOutputStream report = new ByteArrayOutputStream();
    String[] arguments = Arrays.stream(words).map(Object::toString).toArray(String[]::new);
    PrintStream both = new PrintStream(report, true);
    int found = ToolRunner.run(new Configuration(conf), new Upkeep(both, both), arguments);
    assertEquals(report.toString(), status, found);
    return report.toString();
  }

  DistributedFileSystem plain() throws IOException {
    return cluster.getFileSystem();
  }

  Path path(String path) {
    return new Path("caco", cluster.getURI().getAuthority(), path);
  }

  FileSystem open(String... settings) throws IOException {
    return path("/").getFileSystem(with(conf, settings));
  }

  FileStatus[] shards(String path) throws IOException {
    return plain().listStatus(new Path(path));
  }

  /** The one node that has {@code shard}. */
  String node(FileStatus shard) throws IOException {
    String[] nodes = plain().getFileBlockLocations(shard, 0, 1)[0].getNames();
    assertEquals(1, nodes.length);
    return nodes[0];
  }

  /** Writes {@code bytes} at {@code path} in the store, with one replica, on {@code node}. */
  static void writeOn(DistributedFileSystem plain, Path path, byte[] bytes, String node)
      throws IOException {
    InetSocketAddress[] favoured = {NetUtils.createSocketAddr(node)};
    try (FSDataOutputStream output =
        plain
            .createFile(path)
            .overwrite(true)
            .replication((short) 1)
            .favoredNodes(favoured)
            .build()) {
      output.write(bytes);
    }
    assertEquals(node, plain.getFileBlockLocations(path, 0, 1)[0].getNames()[0]);
  }

  /** The NameNode is not told, as after a crash. */
  void stop(String node) {
    assertTrue(node, cluster.stopDataNode(node) != null);
  }

  @Override
  public void close() {
    cluster.shutdown(true);
  }
}
