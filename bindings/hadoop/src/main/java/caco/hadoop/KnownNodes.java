package caco.hadoop;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The DataNodes of one HDFS that this JVM has lately learnt of. The NameNode does not offer a busy
 * node, so without this memory a busy rack would seem not to exist.
 */
final class KnownNodes {
  private static final Map<String, KnownNodes> BY_POOL = new ConcurrentHashMap<>();

  private final Map<String, Node> nodes = new HashMap<>();

  /** For each node that has not taken a block, the last heartbeat of it that was known then. */
  private final Map<String, Long> refusals = new HashMap<>();

  private KnownNodes() {}

  /** Takes the id of a block pool, since behind a router one address has several NameNodes. */
  static KnownNodes of(String pool) {
    return BY_POOL.computeIfAbsent(pool, key -> new KnownNodes());
  }

  synchronized void add(Collection<Node> described) {
    for (Node node : described) {
      nodes.merge(node.address, node, (old, now) -> now.heardAt < old.heardAt ? old : now);
    }
  }

  synchronized void remove(Node node) {
    nodes.remove(node.address);
  }

  /** Leaves {@code node} out of {@link #live} until a later heartbeat of it is known. */
  synchronized void addRefusal(Node node) {
    refusals.put(node.address, nodes.getOrDefault(node.address, node).heardAt);
  }

  /** Returns the nodes whose heartbeat is at most {@code staleMillis} behind the latest. */
  synchronized List<Node> live(long staleMillis) {
    long latest = nodes.values().stream().mapToLong(node -> node.heardAt).max().orElse(0);
    nodes.values().removeIf(node -> node.heardAt < latest - staleMillis);
    refusals.values().removeIf(heardAt -> heardAt < latest - staleMillis);
    List<Node> live = new ArrayList<>(nodes.values());
    live.removeIf(node -> node.heardAt <= refusals.getOrDefault(node.address, -1L));
    return live;
  }
}
