package caco.hadoop;

import static caco.hadoop.Racks.ALICE;
import static caco.hadoop.Racks.BOB;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.EnumSet;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.TestFileUtil;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.tools.DistCp;
import org.apache.hadoop.util.ToolRunner;
import org.apache.parquet.example.data.Group;
import org.apache.parquet.example.data.simple.SimpleGroupFactory;
import org.apache.parquet.hadoop.ParquetReader;
import org.apache.parquet.hadoop.ParquetWriter;
import org.apache.parquet.hadoop.example.ExampleParquetWriter;
import org.apache.parquet.hadoop.example.GroupReadSupport;
import org.apache.parquet.hadoop.util.HadoopOutputFile;
import org.apache.parquet.schema.MessageType;
import org.apache.parquet.schema.MessageTypeParser;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** The real Parquet and DistCp, and {@code FileContext}. */
public class ToolsTest {
  private static final int ROWS = 100_000;
  private static Racks hdfs;

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws IOException {
    hdfs = new Racks(3, "dfs.replication=3", "fs.AbstractFileSystem.caco.impl=caco.hadoop.CacoFs");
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
  }

  private static Void writeRows(Path path) throws IOException {
    MessageType schema =
        MessageTypeParser.parseMessageType(
            "message row { required int64 id; required binary name (UTF8); }");
    try (ParquetWriter<Group> writer =
        ExampleParquetWriter.builder(HadoopOutputFile.fromPath(path, hdfs.conf))
            .withConf(hdfs.conf)
            .withType(schema)
            .withRowGroupSize(300_000L)
            .build()) {
      SimpleGroupFactory rows = new SimpleGroupFactory(schema);
      for (long id = 0; id < ROWS; id++) {
        writer.write(rows.newGroup().append("id", id).append("name", "row " + id * id));
      }
    }
    return null;
  }

  private static Void checkRows(Path path, boolean isVectored) throws IOException {
    Configuration conf = Hdfs.with(hdfs.conf, "parquet.hadoop.vectored.io.enabled=" + isVectored);
    try (ParquetReader<Group> reader =
        ParquetReader.builder(new GroupReadSupport(), path).withConf(conf).build()) {
      for (long id = 0; id < ROWS; id++) {
        Group row = reader.read();
        assertEquals(id, row.getLong("id", 0));
        assertEquals("row " + id * id, row.getString("name", 0));
      }
      assertNull(reader.read());
    }
    return null;
  }

  @Test
  public void parquetWritesAndReads() throws Exception {
    Path path = hdfs.path("/open/rows.parquet");
    Racks.as(ALICE, () -> writeRows(path));
    Racks.as(BOB, () -> checkRows(path, true));
    hdfs.stopRack("/r0");
    Racks.as(BOB, () -> checkRows(path, false));
  }

  private static boolean distCp(String... words) throws Exception {
    return ToolRunner.run(new Configuration(hdfs.conf), new DistCp(hdfs.conf, null), words) == 0;
  }

  @Test
  public void distCpCopiesBothWaysAndPreserves() throws Exception {
    // The spans are empty, shorter than a block of HDFS, and no multiple of its checksums' chunk.
    int[] lengths = {0, 1000, 10_000_019};
    FileSystem plain = Racks.as(ALICE, () -> FileSystem.get(hdfs.conf));
    for (int length : lengths) {
      Hdfs.write(plain, new Path("/open/in/" + length), Hdfs.noise(length));
      plain.setPermission(new Path("/open/in/" + length), new FsPermission("640"));
    }
    String coded = hdfs.path("/open/coded").toString();
    assertTrue(Racks.as(ALICE, () -> distCp("-p", "/open/in", coded)));
    assertEquals("[3, 3, 3]", hdfs.loads("/open/coded/1000"));
    hdfs.stopRack("/r2");
    // This JVM's own user is the superuser, who may give the copies to Alice.
    assertTrue(distCp("-p", coded, "/open/out"));
    for (int length : lengths) {
      final FileStatus source = plain.getFileStatus(new Path("/open/in/" + length));
      FileStatus copy = plain.getFileStatus(new Path("/open/out/" + length));
      assertArrayEquals(Hdfs.noise(length), Hdfs.read(plain, copy.getPath()));
      assertEquals(3, copy.getReplication());
      assertEquals("alice rw-r-----", copy.getOwner() + " " + copy.getPermission());
      assertEquals(source.getModificationTime(), copy.getModificationTime());
    }
  }

  @Test
  public void blockSizeIsOneThatHdfsAccepts() {
    for (long span : new long[] {1, 1 << 20, (1 << 20) + 1, (1L << 30) + 1, 111_111_111_111L}) {
      long size = Spans.blockSize(span, hdfs.conf);
      assertTrue(span + " gives " + size, size % 512 == 0 && size >= 1 << 20 && size <= 1 << 30);
    }
  }

  private static void write(FileContext files, Path path, byte[] bytes) throws IOException {
    try (FSDataOutputStream output = files.create(path, EnumSet.of(CreateFlag.CREATE))) {
      output.write(bytes);
    }
  }

  @Test
  public void fileContextWorksWithItAsTheDefaultFileSystem() throws Exception {
    Configuration conf = Hdfs.with(hdfs.conf, "fs.defaultFS=" + hdfs.path("/"));
    FileContext files = Racks.as(ALICE, () -> FileContext.getFileContext(conf));
    files.setUMask(new FsPermission("002"));
    Path first = new Path("/open/context/first");
    final Path second = new Path("/open/context/second");
    byte[] bytes = Hdfs.noise(200_003);
    assertThrows(FileNotFoundException.class, () -> write(files, first, bytes));
    files.mkdir(first.getParent(), FsPermission.getDirDefault(), true);
    write(files, first, bytes);
    write(files, second, new byte[1]);
    assertEquals("rw-rw-r--", files.getFileStatus(first).getPermission().toString());
    assertThrows(FileAlreadyExistsException.class, () -> write(files, first, bytes));
    assertThrows(FileAlreadyExistsException.class, () -> files.rename(first, second));
    assertThrows(IOException.class, () -> files.rename(first, first, Options.Rename.OVERWRITE));
    files.rename(first, second, Options.Rename.OVERWRITE);
    assertFalse(files.util().exists(first));
    assertEquals(1, hdfs.shards("/open/context").length);

    // Bob may replace his own file but not move Alice's, so both stay as they are.
    FileContext others = Racks.as(BOB, () -> FileContext.getFileContext(conf));
    Path own = new Path("/user/bob/own");
    write(others, own, new byte[2]);
    assertThrows(
        AccessControlException.class, () -> others.rename(second, own, Options.Rename.OVERWRITE));
    assertEquals(2, others.getFileStatus(own).getLen());

    hdfs.stopRack("/r1");
    ByteBuffer read = ByteBuffer.allocateDirect(bytes.length);
    try (FSDataInputStream input = others.open(second)) {
      input.readFully(0, read);
    }
    read.flip();
    assertEquals(ByteBuffer.wrap(bytes), read);
    assertTrue(files.delete(second, false));
  }

  @Test
  public void fileContextLeavesNothingInHadoopsCache() throws Exception {
    FileContext files = FileContext.getFileContext(hdfs.conf);
    int before = TestFileUtil.getCacheSize();
    // Each call for another file system than the default one makes a new binding.
    assertTrue(files.getFileStatus(hdfs.path("/open")).isDirectory());
    assertEquals(before, TestFileUtil.getCacheSize());
  }
}
