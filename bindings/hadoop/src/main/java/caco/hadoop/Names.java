package caco.hadoop;

import java.util.Locale;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.fs.Path;

/** The names of shards, and of the hidden files and folders of unfinished writes. */
final class Names {
  static final String PARTIAL = ".caco-partial-";
  static final String REPLACED = ".caco-replaced-";

  /** What has been deleted counts as partial too, so that every release hides and sweeps it. */
  static final String DELETED = PARTIAL + "deleted-";

  private static final Pattern SHARD = Pattern.compile("(.*)\\.(\\d{3})\\.caco", Pattern.DOTALL);

  /** The names of the other files that the {@code caco} command may leave beside shards. */
  private static final Pattern BESIDE_SHARDS =
      Pattern.compile(
          "\\..*|.*\\.caco\\.(aside|previous|replaced|repaired)(-\\d+)?", Pattern.DOTALL);

  private Names() {}

  /** Returns the path of {@code name} in {@code folder}, even if the name has a colon. */
  static Path child(Path folder, String name) {
    return new Path(folder, new Path(null, null, "./" + name));
  }

  static Path shard(Path folder, String stem, int index) {
    return child(folder, String.format(Locale.ROOT, "%s.%03d.caco", stem, index));
  }

  /** Returns the part of a shard's name before its index, or null for any other name. */
  static String stem(Path path) {
    Matcher parts = SHARD.matcher(path.getName());
    return parts.matches() ? parts.group(1) : null;
  }

  static int index(Path shard) {
    String name = shard.getName();
    return Integer.parseInt(name.substring(name.length() - 8, name.length() - 5));
  }

  static boolean mayLieBesideShards(Path path) {
    return BESIDE_SHARDS.matcher(path.getName()).matches();
  }

  static boolean isReserved(Path path) {
    return path.getName().startsWith(PARTIAL) || path.getName().startsWith(REPLACED);
  }

  static boolean isDeleted(Path path) {
    return path.getName().startsWith(DELETED);
  }

  static Path unused(Path folder, String prefix) {
    return new Path(folder, prefix + UUID.randomUUID());
  }
}
