package caco.hadoop;

import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.util.Arrays;
import java.util.UUID;
import java.util.function.Consumer;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IOUtils;

/** The {@code get} command: copies files to the local disk, each from all its shards at once. */
final class Download {
  private final CacoFileSystem caco;
  private final Consumer<String> report;

  /** Gives {@code report} a line for each file. */
  Download(CacoFileSystem caco, Consumer<String> report) {
    this.caco = caco;
    this.report = report;
  }

  /** Copies a file or a tree to {@code local}, or into it if it is a directory. */
  int get(Path source, java.nio.file.Path local) throws IOException {
    Path path = caco.getFileStatus(source).getPath();
    return copy(path, Files.isDirectory(local) ? local.resolve(path.getName()) : local);
  }

  /** Returns the worst status. One file's failure does not stop the others. */
  private int copy(Path source, java.nio.file.Path local) {
    try {
      Entry entry = caco.entry(source);
      if (!entry.isDirectory()) {
        copyFile(entry, source, local);
        return Reports.DONE;
      }
      FileStatus[] children = caco.children(entry);
      if (!Files.isDirectory(local)) {
        Files.createDirectory(local);
      }
      int worst = Reports.DONE;
      for (FileStatus child : children) {
        String name = child.getPath().getName();
        worst = Math.max(worst, copy(Names.child(source, name), local.resolve(name)));
      }
      return worst;
    } catch (java.nio.file.FileSystemException | java.nio.file.InvalidPathException e) {
      report.accept(source + ": cannot write " + local + ": " + e);
      return Reports.FAILED;
    } catch (IOException e) {
      report.accept(source + ": " + Reports.describe(e));
      return Reports.status(e);
    }
  }

  /** The copy gets its name only once it is whole, checked and on the disk. */
  private void copyFile(Entry entry, Path source, java.nio.file.Path local) throws IOException {
    if (Files.exists(local, LinkOption.NOFOLLOW_LINKS)) {
      throw new IOException(local + " already exists");
    } else if (!Files.isDirectory(local.toAbsolutePath().getParent())) {
      throw new IOException("there is no directory " + local.toAbsolutePath().getParent());
    }
    java.nio.file.Path partial = local.resolveSibling(Names.PARTIAL + UUID.randomUUID());
    partial.toFile().deleteOnExit();
    boolean isSound = true;
    try {
      if (entry.file == null) {
        copyPlain(source, partial);
      } else {
        isSound = decode(entry.file, partial);
      }
      Files.move(partial, local);
    } finally {
      Files.deleteIfExists(partial);
    }
    String advice = isSound ? "" : "; some shards are missing or out of reach, so run repair";
    report.accept(source + ": copied to " + local + advice);
  }

  private void copyPlain(Path source, java.nio.file.Path local) throws IOException {
    try (InputStream input = caco.open(source);
        FileOutputStream output = new FileOutputStream(local.toFile())) {
      IOUtils.copyBytes(input, output, Channel.CHUNK);
      output.getFD().sync();
    }
  }

  /** Returns whether every shard was there, and answered every read. */
  private static boolean decode(StoredFile file, java.nio.file.Path local) throws IOException {
    Source[] shards = file.sources(count -> {});
    try (ShardSet set = new ShardSet(shards, file.summary());
        LocalSink output = new LocalSink(local)) {
      try {
        set.decode(output);
      } catch (IOException e) {
        throw output.failure == null ? e : new IOException("cannot write the copy", output.failure);
      }
    }
    return shards.length == file.summary().shards
        && Arrays.stream(shards).allMatch(shard -> shard.failure == null);
  }
}
