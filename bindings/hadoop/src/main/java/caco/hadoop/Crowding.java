package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import org.apache.hadoop.net.NetworkTopology;

/** What there is to report of the nodes and racks that have too many of one file's shards. */
final class Crowding {
  /** The parts of the report. There are none if the shards are well spread. */
  final List<String> words = new ArrayList<>();

  /** Whether {@code repair} can spread the shards better, or may if that could not be found out. */
  final boolean isMendable;

  private final int margin;

  /** For a file that can lose {@code margin} more shards, once {@code placer} has looked at it. */
  Crowding(Placer placer, int margin) {
    this.margin = margin;
    Placement placement = placer.placement;
    Placement.Move move = null;
    IOException failure = null;
    try {
      move = placer.bestMove().orElse(null);
    } catch (IOException e) {
      // To learn of other nodes takes the right to write to the folder, and no safe mode.
      failure = e;
    }
    placement.byNode().forEach((node, shards) -> report("DataNode " + node, shards));
    boolean isBetterRack = move != null && !move.from.rack.equals(move.to.rack);
    for (Map.Entry<String, SortedSet<Integer>> rack : placement.byRack().entrySet()) {
      // A cluster that names no racks has all its nodes on the default one.
      boolean isFatal =
          rack.getValue().size() > placement.tolerance
              && !rack.getKey().equals(NetworkTopology.DEFAULT_RACK);
      if (isFatal || (isBetterRack && rack.getKey().equals(move.from.rack))) {
        report("rack " + rack.getKey(), rack.getValue());
      }
    }
    isMendable = move != null || (failure != null && !words.isEmpty());
    if (move == null && !words.isEmpty()) {
      words.add(
          failure == null
              ? "no better DataNode is to be had"
              : "cannot look for better DataNodes: " + Reports.message(failure));
    }
  }

  private void report(String place, SortedSet<Integer> shards) {
    if (shards.size() > 1) {
      String danger = shards.size() > margin ? ", and the file may go with it" : "";
      words.add("shards " + shards + " share " + place + danger);
    }
  }
}
