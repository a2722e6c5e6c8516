package caco.hadoop;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.Optional;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.util.Progressable;

/** Moves shards from crowded racks and nodes to emptier ones. */
final class Spreader {
  private Spreader() {}

  /** Moves shards until none has a better place, and returns the number of moves. */
  static int spread(StoredFile file, Placer placer, Progressable progress) throws IOException {
    placer.look(file.shards);
    int moves = 0;
    // A move improves the placement or rules out a node, unless the balancer is at work too.
    for (; moves < 2 * file.shards.size(); moves++) {
      Optional<Placement.Move> move = placer.bestMove();
      if (!move.isPresent()) {
        break;
      }
      int index = move.get().shard;
      Path path = file.shards.get(index).getPath();
      copy(file, index, placer, progress);
      placer.look(Collections.singletonMap(index, file.store.getFileStatus(path)));
    }
    return moves;
  }

  /** Replaces a shard by a copy on the best node for it. */
  private static void copy(StoredFile file, int index, Placer placer, Progressable progress)
      throws IOException {
    FileStatus old = file.shards.get(index);
    int[] indices = {index};
    try (Source from = new Source(file.store, old, count -> progress.progress());
        NewShards to = new NewShards(file.store, file.folder, indices, placer)) {
      to.write(Access.PRIVATE, sinks -> transfer(from, sinks[0], old.getPath()));
      to.commit(file.stem, old);
    }
  }

  private static void transfer(Source from, Sink to, Path shard) throws IOException {
    ByteBuffer chunk = ByteBuffer.allocate(Channel.CHUNK);
    for (long at = 0; at < from.length(); at += Channel.CHUNK) {
      chunk.clear();
      boolean isRead = from.read(at, chunk) > 0;
      chunk.flip();
      if (!isRead || to.write(at, chunk) < 0) {
        throw Channel.explained(new IOException("cannot move " + shard), from);
      }
    }
  }
}
