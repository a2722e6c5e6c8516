package caco.hadoop;

import static caco.hadoop.Racks.ALICE;
import static caco.hadoop.Racks.BOB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.hdfs.protocol.QuotaExceededException;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.Credentials;
import org.apache.hadoop.security.token.Token;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** What two users may do to each other's files, and the trash. */
public class UsersTest {
  private static Racks hdfs;
  private static FileSystem alice;
  private static FileSystem bob;

  /** The settings of a client that leaves the trash to the server. */
  private static Configuration client;

  private final byte[] bytes = Hdfs.noise(100_003);

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws Exception {
    hdfs = new Racks(3, "fs.trash.interval=60", "dfs.namenode.delegation.token.always-use=true");
    alice = hdfs.openAs(ALICE);
    bob = hdfs.openAs(BOB);
    client = Hdfs.with(hdfs.conf, "fs.trash.interval=0");
  }

  /** Stops the cluster. */
  @AfterClass
  public static void stop() {
    hdfs.close();
  }

  private void create(FileSystem system, String path, String mode) throws IOException {
    try (FSDataOutputStream output =
        system.create(
            new Path(path), new FsPermission(mode), true, 4096, (short) 1, 1 << 20, null)) {
      output.write(bytes);
    }
  }

  private static void directory(FileSystem owner, String path, String mode) throws IOException {
    FileSystem.mkdirs(owner, new Path(path), new FsPermission(mode));
  }

  @Test
  public void removedFileGoesToTheTrashThatTheServerTurnedOn() throws Exception {
    create(alice, "/open/mine", "644");
    create(alice, "/open/hers", "644");
    Racks.shell(ALICE, client, 0, "-rm", hdfs.path("/open/mine"));
    Racks.shell(BOB, client, 0, "-rm", hdfs.path("/open/hers"));
    assertFalse(alice.exists(new Path("/open/mine")) || alice.exists(new Path("/open/hers")));
    Hdfs.assertHolds(bob, new Path("/user/bob/.Trash/Current/open/hers"), bytes);
    hdfs.assertSurvivesRack(alice, "/user/alice/.Trash/Current/open/mine", bytes);

    // It is HDFS's own trash, which the NameNode empties.
    assertEquals(2, hdfs.plain().getTrashRoots(true).size());
    Racks.shell(ALICE, client, 0, "-expunge", "-immediate", "-fs", hdfs.path("/"));
    assertEquals(0, hdfs.shards("/user/alice/.Trash").length);
    Racks.shell(BOB, client, 0, "-expunge", "-immediate", "-fs", hdfs.path("/"));
    assertEquals(0, bob.listStatus(new Path("/user/bob/.Trash")).length);
  }

  @Test
  public void jobGetsTheTokenOfTheStore() throws Exception {
    Token<?>[] tokens = alice.addDelegationTokens("yarn", new Credentials());
    assertEquals(1, tokens.length);
    assertEquals("alice", tokens[0].decodeIdentifier().getUser().getUserName());
  }

  private static String outcome(Callable<?> action) throws Exception {
    try {
      return String.valueOf(action.call());
    } catch (AccessControlException e) {
      return "denied";
    }
  }

  /** Has Bob overwrite and delete Alice's files in a directory, and returns what came of it. */
  private List<String> attempts(FileSystem owner, FileSystem other, String top, String mode)
      throws Exception {
    List<String> outcomes = new ArrayList<>();
    directory(other, top, "777");
    directory(owner, top + "/d", mode);
    Path path = new Path(top + "/d/f");
    for (String fileMode : new String[] {"644", "666"}) {
      create(owner, path.toString(), "644");
      owner.setPermission(path, new FsPermission(fileMode));
      // In a sticky directory only HDFS can overwrite, since it need not rename the old file.
      if (!mode.equals("1777") || fileMode.equals("644")) {
        outcomes.add(outcome(() -> overwrite(other, path)));
      }
      outcomes.add(owner.getFileStatus(path).getLen() + " bytes");
      outcomes.add(outcome(() -> other.delete(path, false)));
      outcomes.add(owner.listStatus(path.getParent()).length + " left");
    }
    outcomes.add(outcome(() -> other.delete(path.getParent(), false)));
    directory(owner, top + "/d", mode);
    create(owner, path.toString(), "600");
    outcomes.add(outcome(() -> other.delete(new Path(top), true)));
    outcomes.add(owner.exists(path) ? Hdfs.read(owner, path).length + " bytes" : "gone");
    return outcomes;
  }

  private static boolean overwrite(FileSystem system, Path path) throws IOException {
    Hdfs.write(system, path, new byte[1]);
    return true;
  }

  @Test
  public void overwriteAndDeleteAreAllowedJustAsOnHdfs() throws Exception {
    FileSystem plainAlice = Racks.as(ALICE, () -> FileSystem.get(hdfs.conf));
    FileSystem plainBob = Racks.as(BOB, () -> FileSystem.get(hdfs.conf));
    for (String mode : new String[] {"777", "755", "1777"}) {
      List<String> expected = attempts(plainAlice, plainBob, "/open/plain" + mode, mode);
      assertEquals("denied", expected.get(0));
      assertEquals(mode, expected, attempts(alice, bob, "/open/coded" + mode, mode));
    }
    hdfs.assertSurvivesRack(alice, "/open/coded755/d/f", bytes);
  }

  @Test
  public void fileThatAppearsDuringAnOverwriteIsKept() throws Exception {
    FSDataOutputStream late = bob.create(new Path("/open/race"));
    create(alice, "/open/race", "644");
    assertThrows(AccessControlException.class, late::close);
    Hdfs.assertHolds(bob, new Path("/open/race"), bytes);
  }

  @Test
  public void repairFreesTheSpaceOfWhatAnotherUserDeleted() throws Exception {
    directory(alice, "/open/freed", "777");
    create(alice, "/open/freed/f", "644");
    assertTrue(bob.delete(new Path("/open/freed/f"), false));
    assertEquals(0, alice.listStatus(new Path("/open/freed")).length);
    assertThat(hdfs.upkeepAs(BOB, 0, "repair", hdfs.path("/open/freed"))).contains("only when");
    assertThat(hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path("/open/freed"))).contains("now free");
    assertEquals(0, hdfs.shards("/open/freed").length);
  }

  @Test
  public void ownerCreatesConvertsAndRepairsReadOnlyFiles() throws Exception {
    create(alice, "/user/alice/created", "444");
    create(alice, "/user/alice/closed", "000");
    assertEquals("---------", modeOf("/user/alice/closed"));
    assertThrows(AccessControlException.class, () -> alice.create(new Path("/user/alice/created")));

    FileSystem plain = Racks.as(ALICE, () -> FileSystem.get(hdfs.conf));
    create(plain, "/user/alice/tree/f", "444");
    plain.setPermission(new Path("/user/alice/tree"), new FsPermission("555"));
    hdfs.upkeepAs(ALICE, 0, "convert", "/user/alice/tree", hdfs.path("/user/alice/copy"));
    assertEquals("r-xr-xr-x", modeOf("/user/alice/copy"));

    hdfs.stopRack("/r0");
    String[] files = {"/user/alice/created", "/user/alice/copy/f"};
    final long time = alice.getFileStatus(new Path(files[0])).getModificationTime();
    hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path(files[0]), hdfs.path(files[1]));
    for (String file : files) {
      Hdfs.assertHolds(bob, new Path(file), bytes);
      for (FileStatus shard : hdfs.shards(file)) {
        assertEquals("r--r--r-- alice", shard.getPermission() + " " + shard.getOwner());
      }
    }
    assertEquals(time, alice.getFileStatus(new Path(files[0])).getModificationTime());
    hdfs.restartRack();
  }

  @Test
  public void quotaLeavesRoomToRepairOrIsNamed() throws Exception {
    Path folder = new Path("/user/alice/quota");
    alice.mkdirs(folder);
    hdfs.plain().setQuota(folder, HdfsConstants.QUOTA_DONT_SET, 70 << 20);
    create(alice, folder + "/f", "644");
    hdfs.plain().delete(hdfs.shards(folder + "/f")[4].getPath(), false);
    hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path(folder + "/f"));
    assertThrows(
        QuotaExceededException.class,
        () -> Hdfs.write(alice, new Path(folder, "large"), new byte[50 << 20]));
    assertEquals(1, hdfs.shards(folder.toString()).length);

    hdfs.plain().delete(hdfs.shards(folder + "/f")[4].getPath(), false);
    hdfs.plain().setQuota(folder, HdfsConstants.QUOTA_DONT_SET, 1);
    assertThat(hdfs.upkeepAs(ALICE, 2, "repair", hdfs.path(folder + "/f"))).contains("quota of");
  }

  private static String aclOf(FileSystem system, Path path) throws IOException {
    return system.getFileStatus(path).getPermission()
        + " "
        + system.getAclStatus(path).getEntries();
  }

  @Test
  public void aclIsInheritedAndKeptByConvertAndRepair() throws Exception {
    FileSystem plain = Racks.as(ALICE, () -> FileSystem.get(hdfs.conf));
    Path top = new Path("/user/alice/acl");
    alice.mkdirs(top);
    Racks.shell(
        ALICE,
        client,
        0,
        "-setfacl",
        "-m",
        "default:user:bob:r--,default:group::---,default:other::---",
        hdfs.path(top.toString()));
    Hdfs.write(plain, new Path(top, "plain"), bytes);
    Hdfs.write(alice, new Path(top, "coded"), bytes);
    String expected = aclOf(plain, new Path(top, "plain"));
    assertEquals(expected, aclOf(alice, new Path(top, "coded")));
    Hdfs.assertHolds(bob, new Path(top, "coded"), bytes);

    hdfs.upkeepAs(ALICE, 0, "convert", hdfs.path(top.toString()), hdfs.path("/open/acl"));
    assertEquals(aclOf(plain, top), aclOf(alice, new Path("/open/acl")));
    hdfs.plain().delete(hdfs.shards("/open/acl/plain")[0].getPath(), false);
    hdfs.upkeepAs(ALICE, 0, "repair", hdfs.path("/open/acl"));
    for (FileStatus shard : hdfs.shards("/open/acl/plain")) {
      assertEquals(expected, aclOf(plain, shard.getPath()));
    }
    Path copy = new Path("/open/acl/plain");
    Hdfs.assertHolds(bob, copy, bytes);
    alice.removeAcl(copy);
    assertThrows(AccessControlException.class, () -> Hdfs.read(bob, copy));

    // A store without ACLs must not give the mask's rights to the group.
    Path local = new Path("caco://" + Hdfs.scratch() + "/f");
    Configuration onDisk = Hdfs.with(hdfs.conf, "fs.caco.store=file");
    Hdfs.upkeep(onDisk, 0, "convert", new Path(top, "plain"), local);
    assertEquals(
        "rw-------", local.getFileSystem(onDisk).getFileStatus(local).getPermission().toString());
  }

  @Test
  public void snapshotIsPointedOutAndCanBeVerified() throws Exception {
    Path top = new Path("/user/bob/snap");
    create(bob, top + "/f", "644");
    hdfs.plain().allowSnapshot(top);
    hdfs.plain().createSnapshot(top, "old");
    assertThat(hdfs.upkeepAs(BOB, 0, "repair", hdfs.path(top.toString())))
        .contains("has snapshots");
    assertThat(hdfs.upkeepAs(BOB, 0, "verify", hdfs.path(top + "/.snapshot/old")))
        .contains("old/f: sound");
  }

  private static String modeOf(String path) throws IOException {
    return alice.getFileStatus(new Path(path)).getPermission().toString();
  }

  @Test
  public void privateFileIsListedButNotRead() throws Exception {
    Path path = new Path("/open/private");
    Hdfs.write(hdfs.openAs(ALICE, "fs.permissions.umask-mode=077"), path, bytes);
    assertEquals("rw-------", modeOf("/open/private"));
    assertEquals(bytes.length, bob.getFileStatus(path).getLen());
    assertThrows(AccessControlException.class, () -> Hdfs.read(bob, path));
  }
}
