package caco.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.EOFException;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.StreamCapabilities;
import org.junit.Before;
import org.junit.Test;

/** With the shards in local folders, where the {@code caco} command can reach them too. */
public class LocalStoreTest {
  private final byte[] bytes = Hdfs.noise(300_001);
  private File folder;
  private Path path;
  private Configuration conf;
  private FileSystem caco;

  /** Stores one file. */
  @Before
  public void store() throws IOException {
    folder = Hdfs.scratch();
    path = new Path("caco://" + folder + "/f");
    conf =
        Hdfs.with(
            new Configuration(),
            "fs.caco.store=file",
            "fs.caco.code=carousel k=4 m=2",
            "fs.caco.impl.disable.cache=true",
            "mapreduce.client.completion.pollinterval=50",
            "mapreduce.client.progressmonitor.pollinterval=50",
            "mapreduce.jobtracker.staging.root.dir=" + Hdfs.scratch());
    caco = path.getFileSystem(conf);
    Hdfs.write(caco, path, bytes);
  }

  private File[] shards() {
    File[] shards = new File(folder, "f").listFiles();
    Arrays.sort(shards);
    return shards;
  }

  private static void spoil(File shard, int offset) throws IOException {
    byte[] content = Files.readAllBytes(shard.toPath());
    content[offset] ^= 1;
    Files.write(shard.toPath(), content);
  }

  @Test
  public void theCommandAndTheFileSystemReadEachOthersShards() throws Exception {
    assertTrue(shards().length == 6 && shards()[1].delete());
    Hdfs.caco(folder, "repair f");
    Hdfs.caco(folder, "decode f -o plain");
    assertArrayEquals(bytes, Files.readAllBytes(new File(folder, "plain").toPath()));
    for (String layout : new String[] {"striped", "contiguous"}) {
      Hdfs.caco(folder, "encode plain -k 6 -m 3 --code lrc --layout " + layout + " -o " + layout);
      assertTrue(new File(folder, layout + "/plain.000.caco").delete());
      Hdfs.assertHolds(caco, new Path(path.getParent(), layout), bytes);
    }
    assertEquals(
        4,
        Arrays.stream(caco.listStatus(path.getParent()))
            .filter(file -> file.isFile() && file.getLen() == bytes.length)
            .count());
    Hdfs.upkeep(conf, 0, "repair", path.getParent());
    Hdfs.caco(folder, "verify f striped contiguous");
  }

  @Test
  public void flushesDoNothingAndTheStreamSaysSo() throws Exception {
    Path other = new Path(path.getParent(), "g");
    try (FSDataOutputStream output = caco.create(other)) {
      output.write(bytes);
      output.hflush();
      output.hsync();
      assertFalse(output.hasCapability("hflush"));
      assertFalse(output.hasCapability(StreamCapabilities.HSYNC));
      assertFalse(caco.exists(other));
    }
    Hdfs.assertHolds(caco, other, bytes);
  }

  @Test
  public void byteBuffersAreFilledAcrossSpansAndAroundLostShards() throws Exception {
    assertTrue(shards()[1].delete());
    for (ByteBuffer into :
        Arrays.asList(ByteBuffer.allocate(200_000), ByteBuffer.allocateDirect(200_000))) {
      try (FSDataInputStream input = caco.open(path)) {
        assertTrue(input.hasCapability(StreamCapabilities.READBYTEBUFFER));
        assertTrue(input.hasCapability(StreamCapabilities.PREADBYTEBUFFER));
        input.readFully(7, into);
        into.flip();
        assertEquals(ByteBuffer.wrap(bytes, 7, 200_000), into);
        assertEquals(0, input.getPos());

        input.seek(150_000);
        assertEquals(150_001, input.read(into));
        assertEquals(-1, input.read(into));
        assertThrows(EOFException.class, () -> input.readFully(bytes.length, into));
        assertThrows(EOFException.class, () -> input.read(-1, into));
        into.flip();
        assertEquals(ByteBuffer.wrap(bytes, 150_000, 150_001), into);
      }
    }
  }

  @Test
  public void backupsThatTheCommandLeftDoNotHideTheFile() throws Exception {
    File shard = shards()[0];
    Files.copy(shard.toPath(), new File(shard + ".previous").toPath());
    Hdfs.assertHolds(caco, path, bytes);
  }

  @Test
  public void readsGoAroundDamageInEveryShardAndRepairRestoresTheBytes() throws Exception {
    File[] shards = shards();
    final byte[] before = Files.readAllBytes(shards[2].toPath());
    for (int index = 0; index < 5; index++) {
      spoil(shards[index], 200 + 13_000 * index);
    }
    assertTrue(shards[5].delete());
    Hdfs.assertHolds(caco, path, bytes);
    assertTrue(Hdfs.upkeep(conf, 1, "verify", path).contains("[0, 1, 2, 3, 4, 5] are not sound"));
    Hdfs.upkeep(conf, 0, "repair", path);
    assertArrayEquals(shards, shards());
    assertArrayEquals(before, Files.readAllBytes(shards[2].toPath()));
  }

  @Test
  public void shardsThatAreSwappedOrOfAnotherSetAreNotTrusted() throws Exception {
    Path other = new Path(path.getParent(), "g");
    byte[] otherBytes = bytes.clone();
    otherBytes[5] ^= 1;
    Hdfs.write(caco, other, otherBytes);
    File[] shards = shards();
    File stranger = new File(folder, "g").listFiles((in, name) -> name.endsWith(".000.caco"))[0];
    Files.copy(stranger.toPath(), shards[0].toPath(), StandardCopyOption.REPLACE_EXISTING);
    Files.move(shards[4].toPath(), shards[3].toPath(), StandardCopyOption.REPLACE_EXISTING);
    Hdfs.assertHolds(caco, path, bytes);
    assertTrue(Hdfs.upkeep(conf, 0, "repair", path).contains("rewrote shards [0, 3, 4]"));
    Hdfs.caco(folder, "verify f");
  }

  @Test
  public void lossIsAnErrorThatNamesTheFile() throws Exception {
    Arrays.stream(shards()).limit(3).forEach(File::delete);
    String message =
        assertThrows(LostDataException.class, () -> Hdfs.read(caco, path)).getMessage();
    assertTrue(message, message.contains(folder + "/f: cannot recover bytes 0-"));
    Hdfs.upkeep(conf, 3, "verify", path.getParent());
    Hdfs.upkeep(conf, 3, "repair", path.getParent());
    assertEquals(3, shards().length);
  }

  @Test
  public void fileAppearsWholeOrNotAtAll() throws Exception {
    Path late = new Path(path.getParent(), "late");
    FSDataOutputStream first = caco.create(late, false);
    try (FSDataOutputStream replacement = caco.create(path, true)) {
      first.write(1);
      replacement.write(2);
      assertFalse(caco.exists(late));
      Hdfs.assertHolds(caco, path, bytes);
    }
    Hdfs.write(caco, late, bytes);
    assertThrows(FileAlreadyExistsException.class, first::close);
    Hdfs.assertHolds(caco, late, bytes);
    assertArrayEquals(new byte[] {2}, Hdfs.read(caco, path));
    assertEquals(2, folder.list().length);
  }

  @Test
  public void supersededSchemeIsLoadedByItsId() throws Exception {
    File work = Hdfs.scratch();
    Hdfs.caco(work, "search -k 3 -m 3 --paper --effort 1");
    Files.write(new File(work, "in").toPath(), bytes);
    Hdfs.caco(work, "encode in -k 3 -m 3 --table caco.table --layout contiguous -o s");
    Matcher id =
        Pattern.compile("\\b[0-9a-f]{12}\\b").matcher(Hdfs.caco(work, "info s/in.005.caco"));
    assertTrue(id.find());
    assertTrue(Hdfs.caco(work, "search -k 3 -m 3 --effort 1").contains("supersedes " + id.group()));

    String code = "fs.caco.code=rs k=3 m=3 scheme=" + id.group();
    String table = "fs.caco.table=" + new File(work, "caco.table");
    caco.delete(path, false);
    Hdfs.write(path.getFileSystem(Hdfs.with(conf, code, table)), path, bytes);
    assertArrayEquals(
        Files.readAllBytes(new File(work, "s/in.005.caco").toPath()),
        Files.readAllBytes(shards()[5].toPath()));
  }

  @Test
  public void whatIsNotOfferedIsRefused() throws Exception {
    assertThrows(UnsupportedOperationException.class, () -> caco.append(path));
    assertThrows(UnsupportedOperationException.class, () -> caco.truncate(path, 1));
    assertThrows(ParentNotDirectoryException.class, () -> caco.create(new Path(path, "a/b")));
    assertFalse(caco.exists(new Path(path, shards()[0].getName())));
    for (String setting :
        new String[] {
          "fs.caco.code=rs k=4",
          "fs.caco.code=isal-vandermonde k=9 m=9",
          "fs.caco.table=" + shards()[0]
        }) {
      FileSystem wrong = path.getFileSystem(Hdfs.with(conf, setting));
      String message = assertThrows(IOException.class, () -> wrong.create(path)).getMessage();
      assertTrue(message, message.contains(setting));
    }
  }

  @Test
  public void folderWithOtherThingsIsNeverTakenForFile() throws Exception {
    Files.write(new File(folder, "f/notes").toPath(), bytes);
    assertTrue(caco.getFileStatus(path).isDirectory());
    assertThrows(IOException.class, () -> caco.delete(path, false));
    assertThrows(IOException.class, () -> caco.open(new Path(path, shards()[0].getName())));
    Hdfs.upkeep(conf, 2, "verify", path);
  }

  @Test
  public void treeIsConvertedOnceWhateverItsNames() throws Exception {
    File tree = Hdfs.scratch();
    String[] names = {"empty", "a b/100%\t#?", "a b/c/x.000.caco"};
    for (String name : names) {
      new File(tree, name).getParentFile().mkdirs();
      Files.write(new File(tree, name).toPath(), Hdfs.noise(1000 * (name.length() - 5)));
    }
    Path copy = new Path(path.getParent(), "copy");
    Hdfs.upkeep(conf, 0, "convert", tree, copy);
    for (String name : names) {
      Hdfs.assertHolds(caco, new Path(copy, name), Hdfs.noise(1000 * (name.length() - 5)));
    }
    assertEquals(3, Hdfs.upkeep(conf, 0, "verify", copy).split("\n").length);
    Files.write(new File(tree, "empty").toPath(), bytes);
    String report = Hdfs.upkeep(conf, 2, "convert", tree, copy);
    assertTrue(report, report.contains("converted before") && report.contains("something else"));
  }
}
