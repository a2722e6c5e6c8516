package caco.hadoop;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.SortedSet;
import java.util.stream.Collectors;
import org.junit.Test;

/** The choice of nodes, on clusters that are too many or too large to start. */
public class PlacementTest {
  private static List<Node> cluster(int... racks) {
    List<Node> nodes = new ArrayList<>();
    for (int rack = 0; rack < racks.length; rack++) {
      for (int node = 0; node < racks[rack]; node++) {
        nodes.add(new Node(rack + ":" + node, "/" + rack, 0));
      }
    }
    return nodes;
  }

  private static Placement fresh(int count, int tolerance, List<Node> nodes) {
    Placement placement = new Placement(count, tolerance);
    for (int shard = 0; shard < count; shard++) {
      placement.put(shard, Collections.singleton(placement.best(shard, nodes).get()));
    }
    return placement;
  }

  private static List<Integer> loads(Map<String, SortedSet<Integer>> groups) {
    return groups.values().stream().map(SortedSet::size).sorted().collect(Collectors.toList());
  }

  private static void assertSpread(String racks, int nodesUsed, int... cluster) {
    Placement placement = fresh(9, 3, cluster(cluster));
    assertEquals(racks, loads(placement.byRack()).toString());
    assertEquals(nodesUsed, placement.byNode().size());
  }

  @Test
  public void nineShardsAreSpreadAsFarAsTheClusterAllows() {
    assertSpread("[3, 3, 3]", 9, 40, 40, 3);
    assertSpread("[1, 2, 3, 3]", 9, 10, 10, 10, 1);
    assertSpread("[1, 2, 2, 2, 2]", 9, 5, 5, 5, 5, 5);
    // To survive a rack comes before a node for each shard, but only where it can be had.
    assertSpread("[3, 3, 3]", 7, 5, 2, 2);
    assertSpread("[1, 8]", 9, 8, 1);
    assertSpread("[4, 5]", 9, 6, 6);
  }

  @Test
  public void movesLeadFromAnyPlacementToOneAsGoodAsNew() {
    Random random = new Random(23);
    for (int round = 0; round < 500; round++) {
      int[] racks = random.ints(1 + random.nextInt(6), 1, 7).toArray();
      List<Node> nodes = cluster(racks);
      Collections.shuffle(nodes, random);
      int count = 2 + random.nextInt(15);
      int tolerance = 1 + random.nextInt(count - 1);
      Placement placement = new Placement(count, tolerance);
      for (int shard = 0; shard < count; shard++) {
        int node = random.nextInt(1 + random.nextInt(nodes.size()));
        placement.put(shard, Collections.singleton(nodes.get(node)));
      }
      Optional<Placement.Move> move;
      for (int moves = 0; (move = placement.bestMove(nodes)).isPresent(); moves++) {
        assertTrue(moves < count);
        placement.put(move.get().shard, Collections.singleton(move.get().to));
      }
      Placement fresh = fresh(count, tolerance, nodes);
      assertFalse(fresh.bestMove(nodes).isPresent());
      assertEquals(loads(fresh.byRack()), loads(placement.byRack()));
      assertEquals(loads(fresh.byNode()), loads(placement.byNode()));
      if (racks.length * tolerance >= count) {
        assertTrue(Collections.max(loads(placement.byRack())) <= tolerance);
      }
    }
  }
}
