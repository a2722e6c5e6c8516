package caco.hadoop;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Which nodes have which shards of one file, and which nodes should.
 *
 * <p>There are three aims, in this order. No rack has more shards than the code can lose, if there
 * are enough racks for that. The nodes have equally few shards. The racks have equally few.
 */
final class Placement {
  /** A shard, and a node at which it would meet the aims better than where it is. */
  static final class Move {
    final int shard;
    final Node from;
    final Node to;

    Move(int shard, Node from, Node to) {
      this.shard = shard;
      this.from = from;
      this.to = to;
    }
  }

  /** The number of shards that the code can lose, whichever they are. */
  final int tolerance;

  private final int count;

  /** For each shard, the nodes that have any part of it. */
  private final SortedMap<Integer, Collection<Node>> holders = new TreeMap<>();

  /** Starts with none of the {@code count} shards placed. */
  Placement(int count, int tolerance) {
    this.count = count;
    this.tolerance = tolerance;
  }

  void put(int shard, Collection<Node> nodes) {
    holders.put(shard, nodes);
  }

  /** The shards by the address of their node. */
  SortedMap<String, SortedSet<Integer>> byNode() {
    return groupedBy(node -> node.address);
  }

  SortedMap<String, SortedSet<Integer>> byRack() {
    return groupedBy(node -> node.rack);
  }

  private SortedMap<String, SortedSet<Integer>> groupedBy(Function<Node, String> key) {
    SortedMap<String, SortedSet<Integer>> groups = new TreeMap<>();
    holders.forEach(
        (shard, nodes) ->
            nodes.forEach(
                node -> groups.computeIfAbsent(key.apply(node), k -> new TreeSet<>()).add(shard)));
    return groups;
  }

  /** Returns the best of {@code candidates} for {@code shard}, and of equals the first. */
  Optional<Node> best(int shard, List<Node> candidates) {
    Costs costs = new Costs(candidates);
    return candidates.stream().min(Comparator.comparingLong(node -> costs.of(shard, node)));
  }

  /** Returns a move to one of {@code candidates} for the worst placed shard that has one. */
  Optional<Move> bestMove(List<Node> candidates) {
    Costs costs = new Costs(candidates);
    List<Move> moves = new ArrayList<>();
    holders.forEach(
        (shard, nodes) -> {
          Comparator<Node> byCost = Comparator.comparingLong(node -> costs.of(shard, node));
          Optional<Node> from = nodes.stream().max(byCost);
          Optional<Node> to = candidates.stream().min(byCost);
          if (from.isPresent() && to.isPresent() && byCost.compare(to.get(), from.get()) < 0) {
            moves.add(new Move(shard, from.get(), to.get()));
          }
        });
    return moves.stream().max(Comparator.comparingLong(move -> costs.of(move.shard, move.from)));
  }

  /** How much a shard at a node goes against the aims, given where the other shards are now. */
  private final class Costs {
    private final Map<String, SortedSet<Integer>> byNode = byNode();
    private final Map<String, SortedSet<Integer>> byRack = byRack();
    private final boolean hasEnoughRacks;

    Costs(List<Node> candidates) {
      Stream<String> offered = candidates.stream().map(node -> node.rack);
      long racks = Stream.concat(offered, byRack.keySet().stream()).distinct().count();
      hasEnoughRacks = racks * tolerance >= count;
    }

    /** The cost has one digit for each aim, in base {@code count}. */
    long of(int shard, Node node) {
      long onRack = others(byRack.get(node.rack), shard);
      long isRackFull = hasEnoughRacks && onRack >= tolerance ? 1 : 0;
      return (isRackFull * count + others(byNode.get(node.address), shard)) * count + onRack;
    }

    private int others(SortedSet<Integer> shards, int shard) {
      return shards == null ? 0 : shards.size() - (shards.contains(shard) ? 1 : 0);
    }
  }
}
