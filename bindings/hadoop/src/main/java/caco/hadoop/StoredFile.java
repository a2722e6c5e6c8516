package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.LongConsumer;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RemoteIterator;

/** A folder of the store that has only shards, and so stands for one file. */
final class StoredFile {
  /** A folder with more entries than this is not a file, and is not listed to its end. */
  private static final int MOST_ENTRIES = 1000;

  /** The file system that has the folder, which for a view is the mounted one. */
  final FileSystem store;

  final Path folder;
  final String stem;

  /** The shards, by the index in their names. There is at least one. */
  final SortedMap<Integer, FileStatus> shards;

  private Summary summary;

  private StoredFile(
      FileSystem store, Path folder, String stem, SortedMap<Integer, FileStatus> shards) {
    this.store = store;
    this.folder = folder;
    this.stem = stem;
    this.shards = shards;
    summary = Summary.ofStem(stem);
  }

  /** Returns the file that {@code entry} stands for, or null if it is no folder of shards. */
  static StoredFile of(Store store, FileStatus entry) throws IOException {
    if (!entry.isDirectory() || entry.getPath().isRoot()) {
      return null;
    }
    Store.Location folder = store.locate(entry.getPath());
    return list(folder.system, folder.path);
  }

  private static StoredFile list(FileSystem store, Path folder) throws IOException {
    Map<String, SortedMap<Integer, FileStatus>> sets = new TreeMap<>();
    RemoteIterator<FileStatus> children = store.listStatusIterator(folder);
    for (int count = 0; children.hasNext(); count++) {
      FileStatus child = children.next();
      Path path = child.getPath();
      String stem = Names.stem(path);
      if (child.isDirectory()
          || count == MOST_ENTRIES
          || (stem == null && !Names.mayLieBesideShards(path))) {
        return null;
      } else if (stem != null) {
        sets.computeIfAbsent(stem, key -> new TreeMap<>()).put(Names.index(path), child);
      }
    }
    // If there are several stems, only those that this file system made count.
    Optional<String> stem =
        sets.keySet().stream()
            .filter(name -> sets.size() == 1 || Summary.ofStem(name) != null)
            .max(Comparator.comparingInt(name -> sets.get(name).size()));
    return stem.map(name -> new StoredFile(store, folder, name, sets.get(name))).orElse(null);
  }

  static StoredFile at(FileSystem store, Path folder) throws IOException {
    StoredFile file = store.getFileStatus(folder).isDirectory() ? list(store, folder) : null;
    if (file == null) {
      throw new FileNotFoundException(folder + " is not a folder of shards");
    }
    return file;
  }

  /** The shard whose owner, permissions and times count as the file's. */
  FileStatus model() {
    return Collections.min(
        shards.values(), Comparator.comparingLong(FileStatus::getModificationTime));
  }

  Summary summary() throws IOException {
    if (summary == null) {
      summary = readSummary();
    }
    return summary;
  }

  private Summary readSummary() throws IOException {
    try (ShardSet set = new ShardSet(sources(count -> {}), null)) {
      for (int index : shards.keySet()) {
        long[] numbers = describe(index);
        if (numbers != null && new Summary(numbers).id == set.id()) {
          return new Summary(numbers);
        }
      }
      throw new LostDataException("no shard has a sound description");
    } catch (LostDataException e) {
      throw named(e);
    }
  }

  /** Whether the file that is named for shard {@code index} really is that shard of this set. */
  boolean isInPlace(int index) throws IOException {
    long[] numbers = shards.containsKey(index) ? describe(index) : null;
    return numbers != null && new Summary(numbers).id == summary().id && numbers[4] == index;
  }

  /** Returns what {@link Native#describe} says of a shard, or null if that cannot be read. */
  private long[] describe(int index) {
    try (Source shard = new Source(store, shards.get(index), count -> {})) {
      NativeLibrary.load();
      return Native.describe(shard);
    } catch (IOException e) {
      return null;
    }
  }

  Source[] sources(LongConsumer counter) {
    return shards.values().stream()
        .map(shard -> new Source(store, shard, counter))
        .toArray(Source[]::new);
  }

  /** Returns a copy of {@code error} whose message starts with this file's path. */
  LostDataException named(LostDataException error) {
    LostDataException named = new LostDataException(folder + ": " + error.getMessage());
    named.initCause(error.getCause());
    return named;
  }
}
