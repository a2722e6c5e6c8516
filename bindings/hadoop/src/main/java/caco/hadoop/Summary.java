package caco.hadoop;

import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What a listing needs to know of a file. The shards' names carry it, so none is opened. */
final class Summary {
  private static final Pattern STEM =
      Pattern.compile("(\\d{1,18})-(\\d{1,18})-(\\d{1,3})-([0-9a-f]{16})");

  final long length;

  /** Shard i holds the file from offset {@code i * span} on. Zero means that there are no spans. */
  final long span;

  final int shards;

  /** The start of the set's id. */
  final long id;

  /** Takes the first numbers of {@link Native#describe}. */
  Summary(long... numbers) {
    length = numbers[0];
    span = numbers[1];
    shards = (int) numbers[2];
    id = numbers[3];
  }

  /** Parses a stem that this file system made. Returns null for any other stem. */
  static Summary ofStem(String stem) {
    Matcher parts = STEM.matcher(stem);
    if (!parts.matches()) {
      return null;
    }
    return new Summary(
        Long.parseLong(parts.group(1)),
        Long.parseLong(parts.group(2)),
        Long.parseLong(parts.group(3)),
        Long.parseUnsignedLong(parts.group(4), 16));
  }

  String stem() {
    return String.format(Locale.ROOT, "%d-%d-%d-%016x", length, span, shards, id);
  }
}
