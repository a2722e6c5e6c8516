package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;

/**
 * Puts the shards of one file on the DataNodes that {@link Placement} picks. Other stores than HDFS
 * place files as they like.
 *
 * <p>The NameNode offers a node for ten minutes after it has stopped, and takes a favoured node
 * only as a hint. So a node is tested before a shard is moved or rebuilt there. Since nodes are
 * seldom down, those of a new file are tested only once one of them has failed, and its writer
 * looks afterwards where the shards went.
 */
final class Placer {
  final Placement placement;
  private final FileSystem store;
  private final int count;

  /** The nodes of the store, or null if it is not HDFS. */
  private final DataNodes dataNodes;

  /** The node that each shard was sent to since the last {@link #look}. */
  private final Map<Integer, Node> sent = new HashMap<>();

  private final Set<String> tested = new HashSet<>();
  private final Set<String> refused = new HashSet<>();
  private List<Node> candidates;

  /** Whether {@link #create} tests a node first. It does after a {@link #look} or a failure. */
  private boolean testsNodes;

  /**
   * For a file in {@code folder} that has {@code count} shards of about {@code shardLength} bytes,
   * and can lose {@code tolerance}.
   */
  Placer(FileSystem store, Path folder, int count, long shardLength, int tolerance) {
    this.store = store;
    this.count = count;
    placement = new Placement(count, tolerance);
    dataNodes =
        store instanceof DistributedFileSystem
            ? new DataNodes((DistributedFileSystem) store, folder, shardLength)
            : null;
  }

  /** Whether the store tells where shards lie. */
  boolean isKnown() {
    return dataNodes != null;
  }

  /** Looks up where {@code shards} are. */
  void look(Map<Integer, FileStatus> shards) throws IOException {
    testsNodes = true;
    if (!isKnown()) {
      return;
    }
    for (Map.Entry<Integer, FileStatus> shard : shards.entrySet()) {
      List<Node> holders = dataNodes.holding(shard.getValue());
      placement.put(shard.getKey(), holders);
      Node wanted = sent.remove(shard.getKey());
      if (wanted != null && !holders.stream().allMatch(n -> n.address.equals(wanted.address))) {
        refuse(wanted);
      }
    }
  }

  /** Notes that the write of {@code shard} has failed, so that its node gets no other shard. */
  void refuseNodeOf(int shard) {
    testsNodes = true;
    Node node = sent.get(shard);
    if (node != null) {
      refuse(node);
    }
  }

  /** Notes that what {@link #create} started for {@code shard} has been deleted. */
  void forget(int shard) {
    placement.put(shard, Collections.emptyList());
  }

  private void refuse(Node node) {
    refused.add(node.address);
    dataNodes.addRefusal(node);
    // A new answer from the NameNode may show that the node's whole rack has fallen silent.
    candidates = null;
  }

  private List<Node> candidates() throws IOException {
    if (candidates == null) {
      dataNodes.ask(count);
      candidates = new ArrayList<>(dataNodes.candidates());
      candidates.removeIf(node -> refused.contains(node.address));
    }
    return candidates;
  }

  /** Whether {@code node} takes blocks. If not, it is no longer a candidate. */
  private boolean passesTest(Node node) throws IOException {
    if (tested.contains(node.address) || dataNodes.takesBlock(node)) {
      tested.add(node.address);
      return true;
    }
    refuse(node);
    return false;
  }

  /** Returns a move that improves the placement, to a node that takes blocks. */
  Optional<Placement.Move> bestMove() throws IOException {
    if (placement.byRack().values().stream().allMatch(shards -> shards.size() < 2)) {
      return Optional.empty();
    }
    Optional<Placement.Move> move;
    do {
      move = placement.bestMove(candidates());
    } while (move.isPresent() && !passesTest(move.get().to));
    return move;
  }

  /** Starts {@code shard} at {@code path}, with one replica, on the best node for it. */
  FSDataOutputStream create(int shard, Path path, FsPermission permission) throws IOException {
    if (!isKnown()) {
      long blockSize = store.getDefaultBlockSize(path);
      return store.create(path, permission, false, Channel.CHUNK, (short) 1, blockSize, null);
    }
    Node node;
    do {
      node = placement.best(shard, candidates()).orElse(null);
    } while (node != null && testsNodes && !passesTest(node));
    placement.put(shard, node == null ? Collections.emptyList() : Collections.singleton(node));
    sent.put(shard, node);
    return dataNodes.create(path, permission, node);
  }
}
