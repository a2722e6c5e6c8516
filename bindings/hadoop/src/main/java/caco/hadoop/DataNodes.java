package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.AddBlockFlag;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.ClientProtocol;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.QuotaExceededException;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.net.NetUtils;
import org.apache.hadoop.security.AccessControlException;

/**
 * Finds and writes to the DataNodes of an HDFS. Only the superuser may list them, so this learns of
 * them through hidden files in one folder.
 */
final class DataNodes {
  /**
   * How many nodes to ask for. The NameNode puts at most (n - 1) / racks + 2 of n replicas on a
   * rack, so with this n it must name each of up to six racks, however small.
   */
  private static final int SAMPLE = 64;

  private final DistributedFileSystem hdfs;
  private final Path folder;
  private final long shardLength;

  /** The nodes of the folder's block pool. It is null until a block has named that. */
  private KnownNodes known;

  private Set<String> offered = Collections.emptySet();

  DataNodes(DistributedFileSystem hdfs, Path folder, long shardLength) {
    this.hdfs = hdfs;
    this.shardLength = shardLength;
    this.folder = folder;
  }

  /** Returns the nodes that have any part of {@code file}, without those that are being retired. */
  List<Node> holding(FileStatus file) throws IOException {
    String path = file.getPath().toUri().getPath();
    List<Node> nodes = new ArrayList<>();
    for (LocatedBlock block :
        hdfs.getClient().getLocatedBlocks(path, 0, file.getLen()).getLocatedBlocks()) {
      nodes.addAll(learn(block));
    }
    return nodes;
  }

  private List<Node> learn(LocatedBlock block) {
    List<Node> nodes =
        Arrays.stream(block.getLocations())
            .filter(DatanodeInfo::isInService)
            .map(
                node ->
                    new Node(node.getXferAddr(), node.getNetworkLocation(), node.getLastUpdate()))
            .collect(Collectors.toList());
    known = KnownNodes.of(block.getBlock().getBlockPoolId());
    known.add(nodes);
    return nodes;
  }

  /** Asks the NameNode for nodes with space and little load, for a file of {@code shards}. */
  void ask(int shards) throws IOException {
    int most = hdfs.getConf().getInt("dfs.replication.max", 512);
    for (int replicas = Math.min(most, Math.max(SAMPLE, 2 * shards)); ; replicas /= 2) {
      try {
        offered = offer(replicas).stream().map(node -> node.address).collect(Collectors.toSet());
        return;
      } catch (RemoteException e) {
        // The NameNode's own dfs.replication.max may be lower than the client's.
        if (replicas < 2 || !String.valueOf(e.getMessage()).contains("exceeds maximum")) {
          throw e.unwrapRemoteException();
        }
      }
    }
  }

  /** Has the NameNode pick the nodes for a block of so many replicas, and writes none of them. */
  private List<Node> offer(int replicas) throws IOException {
    Path probe = Names.unused(folder, Names.PARTIAL);
    String path = probe.toUri().getPath();
    String client = hdfs.getClient().getClientName();
    ClientProtocol nameNode = hdfs.getClient().getNamenode();
    long byPath = HdfsConstants.GRANDFATHER_INODE_ID;
    // A quota is charged for each replica of a whole block, so the block is short.
    FSDataOutputStream output =
        hdfs.createFile(probe)
            .replicate()
            .replication((short) replicas)
            .blockSize(Spans.shortestBlock(hdfs.getConf()))
            .build();
    try {
      EnumSet<AddBlockFlag> flags = EnumSet.of(AddBlockFlag.IGNORE_CLIENT_LOCALITY);
      LocatedBlock block = nameNode.addBlock(path, client, null, null, byPath, null, flags);
      nameNode.abandonBlock(block.getBlock(), byPath, path, client);
      return learn(block);
    } finally {
      IOUtils.closeStream(output);
      hdfs.delete(probe, false);
    }
  }

  /** After {@link #ask}, returns the nodes that seem live: shuffled, but the offered ones first. */
  List<Node> candidates() {
    Configuration conf = hdfs.getConf();
    long heartbeat =
        conf.getTimeDuration("dfs.heartbeat.interval", 3, TimeUnit.SECONDS, TimeUnit.MILLISECONDS);
    long stale = conf.getLong("dfs.namenode.stale.datanode.interval", 30_000);
    List<Node> nodes = known.live(Math.max(stale, 3 * heartbeat));
    Collections.shuffle(nodes);
    nodes.sort(Comparator.comparing(node -> !offered.contains(node.address)));
    return nodes;
  }

  /** Notes that a block for {@code node} has gone to another, because it is down or unfit. */
  void addRefusal(Node node) {
    if (offered.contains(node.address)) {
      known.addRefusal(node);
    } else {
      // The node may only lack the kind of storage that this folder needs, and serve others well.
      known.remove(node);
    }
  }

  /** Whether {@code node} takes a block now. This writes one byte to it. */
  boolean takesBlock(Node node) throws IOException {
    Path probe = Names.unused(folder, Names.PARTIAL);
    try {
      FSDataOutputStream created = create(probe, FsPermission.getFileDefault(), node);
      try (FSDataOutputStream output = created) {
        output.write(0);
      } catch (IOException e) {
        if (isNodeFailure(e)) {
          return false;
        }
        throw e;
      }
      return holding(hdfs.getFileStatus(probe)).stream()
          .anyMatch(holder -> holder.address.equals(node.address));
    } finally {
      hdfs.delete(probe, false);
    }
  }

  /**
   * Whether a write that ended in {@code failure} may succeed on another DataNode. HDFS has no type
   * of exception for that, so this rules out the NameNode's refusals and an interruption.
   */
  static boolean isNodeFailure(Exception failure) {
    boolean isRefusal =
        failure instanceof RemoteException
            || failure instanceof AccessControlException
            || failure instanceof QuotaExceededException
            || failure instanceof FileNotFoundException;
    boolean isInterruption =
        failure instanceof InterruptedIOException && !(failure instanceof SocketTimeoutException);
    return failure instanceof IOException && !isRefusal && !isInterruption;
  }

  /** Starts a file with one replica, and asks for that to be on {@code node} unless it is null. */
  FSDataOutputStream create(Path path, FsPermission permission, Node node) throws IOException {
    DistributedFileSystem.HdfsDataOutputStreamBuilder builder =
        hdfs.createFile(path).permission(permission).replicate().replication((short) 1).syncBlock();
    // While a file is open, a quota is charged for a whole block.
    builder.blockSize(
        Math.min(hdfs.getDefaultBlockSize(path), Spans.blockSize(shardLength, hdfs.getConf())));
    if (node != null) {
      builder.favoredNodes(new InetSocketAddress[] {NetUtils.createSocketAddr(node.address)});
    }
    return builder.build();
  }
}
