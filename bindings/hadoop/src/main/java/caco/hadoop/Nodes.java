package caco.hadoop;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.net.NetUtils;

/** Which DataNode has which shard, and where new ones should go. Other stores have no nodes. */
final class Nodes {
  private final FileSystem store;
  private final Path folder;
  private final int count;

  /** For each node's address, the shards that the node has any part of. */
  private final Map<String, SortedSet<Integer>> held = new TreeMap<>();

  private List<String> candidates;

  /** Looks up the nodes of the existing {@code shards}, of a set that has {@code count}. */
  Nodes(FileSystem store, Path folder, int count, Map<Integer, FileStatus> shards)
      throws IOException {
    this.store = store;
    this.folder = folder;
    this.count = count;
    if (store instanceof DistributedFileSystem) {
      for (Map.Entry<Integer, FileStatus> shard : shards.entrySet()) {
        FileStatus file = shard.getValue();
        for (BlockLocation block : store.getFileBlockLocations(file.getPath(), 0, file.getLen())) {
          for (String node : block.getNames()) {
            on(node).add(shard.getKey());
          }
        }
      }
    }
  }

  private SortedSet<Integer> on(String node) {
    return held.computeIfAbsent(node, key -> new TreeSet<>());
  }

  /** The nodes that have several shards. */
  Map<String, SortedSet<Integer>> shared() {
    Map<String, SortedSet<Integer>> shared = new TreeMap<>(held);
    shared.values().removeIf(shards -> shards.size() < 2);
    return shared;
  }

  void forget(int shard) {
    held.values().forEach(shards -> shards.remove(shard));
  }

  /** Returns a shard whose move to the emptiest node would even out the load, or else -1. */
  int crowded() throws IOException {
    for (SortedSet<Integer> shards : shared().values()) {
      String emptiest = emptiest();
      if (emptiest != null && on(emptiest).size() + 1 < shards.size()) {
        return shards.last();
      }
    }
    return -1;
  }

  private String emptiest() throws IOException {
    if (candidates == null) {
      candidates = store instanceof DistributedFileSystem ? probe() : Collections.emptyList();
    }
    return candidates.stream().min(Comparator.comparingInt(node -> on(node).size())).orElse(null);
  }

  /**
   * Returns some live DataNodes. Only a superuser may list them, but anyone may write a byte with
   * many replicas. The NameNode then picks that many nodes, by racks, space and load.
   */
  private List<String> probe() throws IOException {
    DistributedFileSystem hdfs = (DistributedFileSystem) store;
    Path probe = Names.unused(folder, Names.PARTIAL);
    short replicas = (short) Math.min(count, hdfs.getConf().getInt("dfs.replication.max", count));
    try (FSDataOutputStream output =
        hdfs.createFile(probe).replicate().replication(replicas).build()) {
      output.write(0);
      output.hflush();
      LocatedBlock block =
          hdfs.getClient().getLocatedBlocks(probe.toUri().getPath(), 0).getLastLocatedBlock();
      List<String> nodes = new ArrayList<>();
      Arrays.stream(block.getLocations()).forEach(node -> nodes.add(node.getXferAddr()));
      // The first node is the writer's own, which would otherwise get every file's first span.
      Collections.shuffle(nodes);
      return nodes;
    } finally {
      hdfs.delete(probe, false);
    }
  }

  /** Starts {@code shard} at {@code path}, with one replica, on a node that has the fewest. */
  FSDataOutputStream create(int shard, Path path, FsPermission permission) throws IOException {
    forget(shard);
    String node = emptiest();
    if (node == null) {
      return store.create(
          path, permission, false, Channel.CHUNK, (short) 1, store.getDefaultBlockSize(path), null);
    }
    on(node).add(shard);
    InetSocketAddress[] favoured = {NetUtils.createSocketAddr(node)};
    return ((DistributedFileSystem) store)
        .createFile(path)
        .permission(permission)
        .replicate()
        .replication((short) 1)
        .favoredNodes(favoured)
        .syncBlock()
        .build();
  }
}
