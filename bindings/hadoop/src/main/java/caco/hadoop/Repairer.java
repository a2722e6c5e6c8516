package caco.hadoop;

import java.io.Closeable;
import java.io.IOException;
import java.util.Arrays;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.util.Progressable;

/** Verifies one file's shards, and rewrites the unsound ones. */
final class Repairer implements Closeable {
  /** How many more shards may be lost, whichever they are. */
  final int margin;

  /** The shards that are missing, damaged, unreachable, or stored under another shard's name. */
  final SortedSet<Integer> unsound = new TreeSet<>();

  /** The placer, which has looked at the sound shards. */
  final Placer placer;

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
      int count = file.summary().shards;
      Map<Integer, FileStatus> sound = new TreeMap<>();
      for (int index = 0; index < count; index++) {
        if (!unsound.contains(index) && file.isInPlace(index)) {
          sound.put(index, file.shards.get(index));
        } else {
          unsound.add(index);
        }
      }
      long longest =
          file.shards.values().stream().mapToLong(FileStatus::getLen).reduce(1, Math::max);
      placer = new Placer(file.store, file.folder, count, longest, set.tolerance());
      placer.look(sound);
    } catch (IOException e) {
      set.close();
      throw e;
    }
  }

  void rewrite() throws IOException {
    int[] indices = unsound.stream().mapToInt(index -> index).toArray();
    FileStatus model = file.model();
    try (NewShards shards = new NewShards(file.store, file.folder, indices, placer)) {
      shards.write(Access.PRIVATE, sinks -> set.repair(indices, sinks));
      shards.commit(file.stem, model);
    }
  }

  @Override
  public void close() {
    set.close();
  }
}
