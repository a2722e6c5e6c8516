package caco.hadoop;

import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.LeaseRecoverable;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Mapper;
import org.apache.hadoop.util.Progressable;

/** The map task of {@link Upkeep}. For each file it emits a status and a line of the report. */
public final class Chore extends Mapper<Text, Text, IntWritable, Text> {
  static final String VERB = "fs.caco.upkeep.verb";

  /** File systems by authority. Hadoop's cached instances may have been made with another code. */
  private final Map<String, CacoFileSystem> systems = new HashMap<>();

  /** Takes a {@code caco://} path, and the file to convert to it if there is one. */
  @Override
  protected void map(Text file, Text source, Context context)
      throws IOException, InterruptedException {
    Path path = new Path(URI.create(file.toString()));
    String verb = context.getConfiguration().get(VERB);
    List<String> words = new ArrayList<>();
    int status;
    try {
      String authority = path.toUri().getAuthority();
      if (!systems.containsKey(authority)) {
        systems.put(authority, open(path, context.getConfiguration()));
      }
      CacoFileSystem caco = systems.get(authority);
      status =
          verb.equals("convert")
              ? convert(new Path(URI.create(source.toString())), caco, path, context, words)
              : check(caco, path, verb.equals("repair"), context, words);
    } catch (IOException e) {
      status = Reports.status(e);
      words.add(Reports.describe(e));
    }
    context.write(new IntWritable(status), new Text(path + ": " + String.join("; ", words)));
  }

  @Override
  protected void cleanup(Context context) {
    systems.values().forEach(IOUtils::closeStream);
  }

  static CacoFileSystem open(Path path, Configuration conf) throws IOException {
    if (!"caco".equals(path.toUri().getScheme())) {
      throw new IOException(path + " is not a caco:// path");
    }
    CacoFileSystem caco = new CacoFileSystem();
    caco.initialize(path.toUri(), conf);
    return caco;
  }

  private static int convert(
      Path source, CacoFileSystem caco, Path path, Context context, List<String> words)
      throws IOException {
    FileSystem home = source.getFileSystem(context.getConfiguration());
    if (home instanceof LeaseRecoverable && !((LeaseRecoverable) home).isFileClosed(source)) {
      throw new IOException(source + " is still being written");
    }
    FileStatus input = home.getFileStatus(source);
    if (!caco.exists(path)) {
      Access exact = input.hasAcl() ? Access.of(home, input) : null;
      FsPermission mode = input.hasAcl() ? Access.PRIVATE : input.getPermission();
      caco.start(path, mode, false, context).store(home, input, exact);
      words.add("converted");
    } else if (caco.entry(path).file != null && isSame(home, input, caco, path, context)) {
      words.add("converted before");
    } else {
      throw new FileAlreadyExistsException(
          "something else has this name; delete it to convert again");
    }
    return Reports.DONE;
  }

  private static boolean isSame(
      FileSystem home, FileStatus input, FileSystem caco, Path path, Progressable progress)
      throws IOException {
    boolean isSame = caco.getFileStatus(path).getLen() == input.getLen();
    try (FSDataInputStream first = home.open(input.getPath());
        FSDataInputStream second = caco.open(path)) {
      byte[][] chunks = new byte[2][Channel.CHUNK];
      for (long left = input.getLen(); isSame && left > 0; left -= Channel.CHUNK) {
        first.readFully(chunks[0], 0, (int) Math.min(left, Channel.CHUNK));
        second.readFully(chunks[1], 0, (int) Math.min(left, Channel.CHUNK));
        isSame = Arrays.equals(chunks[0], chunks[1]);
        progress.progress();
      }
    }
    return isSame;
  }

  private static int check(
      CacoFileSystem caco, Path path, boolean repairs, Progressable progress, List<String> words)
      throws IOException {
    Store.Location folder = caco.store().locate(caco.inStore(path));
    StoredFile file = StoredFile.at(folder.system, folder.path);
    try (Repairer repairer = new Repairer(file, progress)) {
      if (repairs && !repairer.unsound.isEmpty()) {
        repairer.rewrite();
        words.add("rewrote shards " + repairer.unsound);
        file = StoredFile.at(file.store, file.folder);
      }
      int moved = repairs ? Spreader.spread(file, repairer.placer, progress) : 0;
      if (moved > 0) {
        words.add("moved " + moved + " to emptier DataNodes");
      }
      // What was written is read back, so that the report is of the file as it is now.
      int status = words.isEmpty() ? report(file, repairer, words) : recheck(file, progress, words);
      return repairs && status == Reports.DAMAGED ? Reports.FAILED : status;
    }
  }

  private static int recheck(StoredFile before, Progressable progress, List<String> words)
      throws IOException {
    StoredFile file = StoredFile.at(before.store, before.folder);
    try (Repairer repairer = new Repairer(file, progress)) {
      return report(file, repairer, words);
    }
  }

  private static int report(StoredFile file, Repairer repairer, List<String> words) {
    words.add(
        repairer.unsound.isEmpty() ? "sound" : "shards " + repairer.unsound + " are not sound");
    words.add("can lose " + repairer.margin + " more");
    if (!repairer.placer.isKnown()) {
      String scheme = file.folder.toUri().getScheme();
      words.add("placement is unknown on " + scheme + "://, so the shards may share one disk");
    }
    Crowding crowding = new Crowding(repairer.placer, repairer.margin);
    words.addAll(crowding.words);
    return repairer.unsound.isEmpty() && !crowding.isMendable ? Reports.DONE : Reports.DAMAGED;
  }
}
