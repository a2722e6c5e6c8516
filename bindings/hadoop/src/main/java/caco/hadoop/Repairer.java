package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.SortedSet;
import java.util.TreeSet;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.util.Progressable;

/** Verifies one file's shards, rewrites the unsound ones, and separates those that share a node. */
final class Repairer implements Closeable {
  /** How many more shards may be lost, whichever they are. */
  final int margin;

  /** The shards that are missing, damaged, unreachable, or stored under another shard's name. */
  final SortedSet<Integer> unsound = new TreeSet<>();

  private final StoredFile file;
  private final ShardSet set;

  /** Reads every block, and checks the checksums, the parity and the digest. */
  Repairer(StoredFile file, Progressable progress) throws IOException {
    this.file = file;
    set = new ShardSet(file.sources(count -> progress.progress()), file.summary());
    try {
      long[] found = set.verify();
      margin = (int) found[0];
      Arrays.stream(found).skip(1).forEach(index -> unsound.add((int) index));
      for (int index = 0; index < file.summary().shards; index++) {
        if (!unsound.contains(index) && !file.isInPlace(index)) {
          unsound.add(index);
        }
      }
    } catch (IOException e) {
      set.close();
      throw e;
    }
  }

  static Nodes nodes(StoredFile file) throws IOException {
    return new Nodes(file.store, file.folder, file.summary().shards, file.shards);
  }

  void rewrite() throws IOException {
    int[] indices = unsound.stream().mapToInt(index -> index).toArray();
    FileStatus model = file.model();
    try (NewShards shards =
        new NewShards(file.store, file.folder, indices, nodes(file), model.getPermission())) {
      try {
        set.repair(indices, shards.sinks);
      } catch (IOException e) {
        throw Channel.explained(e, shards.sinks);
      }
      shards.finish();
      shards.commit(file.stem, model);
    }
  }

  /** Copies shards from crowded nodes to emptier ones, and returns how many. */
  static int separate(StoredFile file, Progressable progress) throws IOException {
    Nodes nodes = nodes(file);
    int moved = 0;
    for (; moved < file.shards.size() && nodes.crowded() >= 0; moved++) {
      int[] index = {nodes.crowded()};
      FileStatus old = file.shards.get(index[0]);
      try (Source from = new Source(file.store, old, count -> progress.progress());
          NewShards to =
              new NewShards(file.store, file.folder, index, nodes, old.getPermission())) {
        ByteBuffer chunk = ByteBuffer.allocate(Channel.CHUNK);
        for (long at = 0; at < old.getLen(); at += Channel.CHUNK) {
          chunk.clear();
          boolean isRead = from.read(at, chunk) > 0;
          chunk.flip();
          if (!isRead || to.sinks[0].write(at, chunk) < 0) {
            throw Channel.explained(
                new IOException("cannot move " + old.getPath()), from, to.sinks[0]);
          }
        }
        to.finish();
        to.commit(file.stem, old);
      }
    }
    return moved;
  }

  @Override
  public void close() {
    set.close();
  }
}
