package caco.hadoop;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.conf.Configured;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.SequenceFile;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Cluster;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.JobSubmissionFiles;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.input.SequenceFileInputFormat;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.lib.output.SequenceFileOutputFormat;
import org.apache.hadoop.mapreduce.security.TokenCache;
import org.apache.hadoop.util.Tool;
import org.apache.hadoop.util.ToolRunner;

/** Converts, verifies or repairs many files in one MapReduce job. */
public final class Upkeep extends Configured implements Tool {
  private static final String USAGE =
      String.join(
          "\n",
          "usage: hadoop jar caco-hadoop.jar [-D KEY=VALUE]... COMMAND",
          "  convert SOURCE caco://PATH    copy a file or a tree into shards",
          "  verify caco://PATH...         read every shard, and report",
          "  repair caco://PATH...         rewrite what is unsound or shares a DataNode");
  private static final String TASKS = "fs.caco.upkeep.tasks";

  /** The fixed cost of a file, as a number of bytes, for sharing the files among the tasks. */
  private static final long OVERHEAD = 1 << 20;

  private final PrintStream out;

  /** Prints its report on standard output. */
  public Upkeep() {
    this(System.out);
  }

  Upkeep(PrintStream out) {
    this.out = out;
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
    if (verb.equals("convert")
        ? arguments.length != 3
        : !verb.equals("verify") && !verb.equals("repair")) {
      System.err.println(USAGE);
      return Reports.FAILED;
    }
    try {
      FileList files = listFiles(verb, arguments);
      files.failures.forEach(out::println);
      if (files.items.isEmpty()) {
        throw new FileNotFoundException("there is no file to " + verb + " there");
      }
      int status = runJob(verb, new ArrayList<>(files.items.values()));
      return Math.max(status, files.failures.isEmpty() ? Reports.DONE : Reports.FAILED);
    } catch (IOException | IllegalArgumentException e) {
      System.err.println("error: " + e.getMessage());
      return Reports.FAILED;
    }
  }

  private FileList listFiles(String verb, String[] arguments) throws IOException {
    FileList files = new FileList();
    boolean converts = verb.equals("convert");
    for (int at = converts ? 2 : 1; at < arguments.length; at++) {
      Path path = new Path(arguments[at]);
      try (CacoFileSystem caco = Chore.open(path, getConf())) {
        if (converts) {
          // A wrong setting is refused once, and not for each file.
          new Code(getConf());
          FileSystem home = new Path(arguments[1]).getFileSystem(getConf());
          files.toConvert(
              home, home.getFileStatus(new Path(arguments[1])), caco, caco.makeQualified(path));
        } else {
          files.toCheck(
              caco, caco.store().system.getFileStatus(caco.inStore(path)), verb.equals("repair"));
        }
      }
    }
    return files;
  }

  private int runJob(String verb, List<FileList.Item> items)
      throws IOException, InterruptedException, ClassNotFoundException {
    Job job = Job.getInstance(getConf(), "caco " + verb);
    Configuration conf = job.getConfiguration();
    conf.set(Chore.VERB, verb);
    job.setJarByClass(Upkeep.class);
    job.setMapperClass(Chore.class);
    job.setNumReduceTasks(0);
    job.setSpeculativeExecution(false);
    job.setInputFormatClass(SequenceFileInputFormat.class);
    job.setOutputFormatClass(SequenceFileOutputFormat.class);
    job.setOutputKeyClass(IntWritable.class);
    job.setOutputValueClass(Text.class);
    Cluster cluster = new Cluster(conf);
    Path work = Names.unused(JobSubmissionFiles.getStagingDir(cluster, conf), "caco-");
    FileSystem staging = work.getFileSystem(conf);
    try {
      List<Path> paths = items.stream().map(item -> item.path).collect(Collectors.toList());
      items.stream().filter(item -> item.source != null).forEach(item -> paths.add(item.source));
      TokenCache.obtainTokensForNamenodes(job.getCredentials(), paths.toArray(new Path[0]), conf);
      distribute(items, new Path(work, "in"), conf);
      FileInputFormat.addInputPath(job, new Path(work, "in"));
      FileOutputFormat.setOutputPath(job, new Path(work, "out"));
      if (!job.waitForCompletion(true)) {
        throw new IOException("the job failed: " + job.getStatus().getFailureInfo());
      }
      return print(
          staging.listStatus(new Path(work, "out"), path -> path.getName().startsWith("part-")),
          conf);
    } finally {
      staging.delete(work, true);
      cluster.close();
    }
  }

  /** Writes a list of files for each task, so that all tasks get about as many bytes. */
  private static void distribute(List<FileList.Item> items, Path folder, Configuration conf)
      throws IOException {
    long[] bytes = new long[Math.max(1, Math.min(items.size(), conf.getInt(TASKS, 32)))];
    Map<Integer, List<FileList.Item>> lists = new TreeMap<>();
    items.sort(Comparator.comparingLong(item -> -item.bytes));
    for (FileList.Item item : items) {
      int task = IntStream.range(0, bytes.length).reduce(0, (a, b) -> bytes[b] < bytes[a] ? b : a);
      bytes[task] += item.bytes + OVERHEAD;
      lists.computeIfAbsent(task, key -> new ArrayList<>()).add(item);
    }
    for (Map.Entry<Integer, List<FileList.Item>> list : lists.entrySet()) {
      try (SequenceFile.Writer writer =
          SequenceFile.createWriter(
              conf,
              SequenceFile.Writer.file(new Path(folder, list.getKey().toString())),
              SequenceFile.Writer.keyClass(Text.class),
              SequenceFile.Writer.valueClass(Text.class))) {
        for (FileList.Item item : list.getValue()) {
          writer.append(
              new Text(item.path.toUri().toString()),
              new Text(item.source == null ? "" : item.source.toUri().toString()));
        }
      }
    }
  }

  /** Prints the tasks' lines in sorted order, and returns the worst status. */
  private int print(FileStatus[] parts, Configuration conf) throws IOException {
    int worst = Reports.DONE;
    List<String> lines = new ArrayList<>();
    for (FileStatus part : parts) {
      try (SequenceFile.Reader reader =
          new SequenceFile.Reader(conf, SequenceFile.Reader.file(part.getPath()))) {
        IntWritable status = new IntWritable();
        for (Text line = new Text(); reader.next(status, line); ) {
          worst = Math.max(worst, status.get());
          lines.add(line.toString());
        }
      }
    }
    lines.stream().sorted().forEach(out::println);
    return worst;
  }
}
