package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.conf.Configured;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.MRConfig;
import org.apache.hadoop.util.Tool;
import org.apache.hadoop.util.ToolRunner;

/** The jar's commands. Those that convert, verify or repair files run one MapReduce job. */
public final class Upkeep extends Configured implements Tool {
  private static final String USAGE =
      String.join(
          "\n",
          "usage: hadoop jar caco-hadoop.jar [-D KEY=VALUE]... COMMAND",
          "  convert SOURCE caco://PATH    copy a file or a tree into shards",
          "  verify caco://PATH...         read every shard, and report",
          "  repair caco://PATH...         mend what is unsound or on a crowded rack or DataNode",
          "  get caco://PATH LOCAL         download a file or a tree, from all shards at once");

  private final PrintStream out;
  private final PrintStream err;

  /** Prints its report on standard output. */
  public Upkeep() {
    this(System.out, System.err);
  }

  Upkeep(PrintStream out, PrintStream err) {
    this.out = out;
    this.err = err;
  }

  /**
   * Exits with 0 if all is well, 1 for damage that repair can mend, 2 for an error, 3 for a loss.
   */
  public static void main(String[] arguments) throws Exception {
    System.exit(ToolRunner.run(new Upkeep(), arguments));
  }

  @Override
  public int run(String[] arguments) throws InterruptedException, ClassNotFoundException {
    String verb = arguments.length < 2 ? "" : arguments[0];
    List<String> paths = Arrays.asList(arguments).subList(verb.isEmpty() ? 0 : 1, arguments.length);
    try {
      if (verb.equals("verify") || verb.equals("repair")) {
        return check(verb, paths);
      } else if (verb.equals("convert") && paths.size() == 2) {
        return convert(new Path(paths.get(0)), new Path(paths.get(1)));
      } else if (verb.equals("get") && paths.size() == 2) {
        return get(new Path(paths.get(0)), paths.get(1));
      }
      err.println(USAGE);
      return Reports.FAILED;
    } catch (IOException | IllegalArgumentException e) {
      err.println(Reports.shown("error: " + Reports.describe(e)));
      return e instanceof IOException ? Reports.status((IOException) e) : Reports.FAILED;
    }
  }

  private void print(String line) {
    out.println(Reports.shown(line));
  }

  private int get(Path source, String local) throws IOException {
    if (local.matches("[a-zA-Z][a-zA-Z0-9+.-]*:/.*") && !local.startsWith("file:")) {
      throw new IOException(local + " is not a local path");
    }
    String name = local.startsWith("file:") ? new Path(local).toUri().getPath() : local;
    try (CacoFileSystem caco = Chore.open(source, getConf())) {
      return new Download(caco, this::print).get(source, Paths.get(name));
    }
  }

  private int convert(Path source, Path destination)
      throws IOException, InterruptedException, ClassNotFoundException {
    try (CacoFileSystem caco = Chore.open(destination, getConf())) {
      // A wrong setting is refused once, and not for each file.
      new Code(getConf());
      FileSystem home = source.getFileSystem(getConf());
      FileList files = new FileList();
      files.toConvert(home, home.getFileStatus(source), caco, caco.makeQualified(destination));
      int status = runJob("convert", files, getConf());
      // After a failure the directories stay as they are, so that another run can fill them.
      if (status == Reports.DONE) {
        for (Map.Entry<Path, Access> directory : files.laterAccess.entrySet()) {
          directory.getValue().applyTo(caco, directory.getKey());
        }
      }
      return status;
    }
  }

  private int check(String verb, List<String> paths)
      throws IOException, InterruptedException, ClassNotFoundException {
    Configuration conf = new Configuration(getConf());
    boolean repairs = verb.equals("repair");
    FileList files = new FileList();
    for (String name : paths) {
      try (CacoFileSystem caco = Chore.open(new Path(name), conf)) {
        Path stored = caco.inStore(new Path(name));
        FileStatus top = caco.store().system.getFileStatus(stored);
        FileSystem home = caco.store().locate(stored).system;
        if (SafeMode.isOn(home)) {
          String fact = "the NameNode of " + home.getUri() + " is in safe mode";
          if (repairs) {
            throw new IOException(fact + ", where repair cannot write. " + SafeMode.WAY_OUT);
          }
          // A job on YARN writes its own files to HDFS before it starts.
          err.println("note: " + fact + ", so verify runs on this machine alone");
          conf.set(MRConfig.FRAMEWORK_NAME, MRConfig.LOCAL_FRAMEWORK_NAME);
        }
        files.toCheck(caco, top, repairs);
      }
    }
    return runJob(verb, files, conf);
  }

  private int runJob(String verb, FileList files, Configuration conf)
      throws IOException, InterruptedException, ClassNotFoundException {
    files.notes.forEach(this::print);
    files.failures.forEach(this::print);
    int status = files.failures.isEmpty() ? Reports.DONE : Reports.FAILED;
    if (files.items.isEmpty() && files.notes.isEmpty()) {
      throw new FileNotFoundException("there is no file to " + verb + " there");
    } else if (files.items.isEmpty()) {
      return status;
    }
    List<FileList.Item> items = new ArrayList<>(files.items.values());
    return Math.max(status, UpkeepJob.run(verb, items, conf, this::print));
  }
}
