package caco.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.hadoop.conf.Configuration;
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

/** The MapReduce job that shares a list of files among {@link Chore} tasks. */
final class UpkeepJob {
  private static final String TASKS = "fs.caco.upkeep.tasks";

  /** The fixed cost of a file, as a number of bytes, for sharing the files among the tasks. */
  private static final long OVERHEAD = 1 << 20;

  private UpkeepJob() {}

  /** Runs the job, gives {@code report} a line for each file, and returns the worst status. */
  static int run(
      String verb, List<FileList.Item> items, Configuration settings, Consumer<String> report)
      throws IOException, InterruptedException, ClassNotFoundException {
    Job job = Job.getInstance(settings, "caco " + verb);
    Configuration conf = job.getConfiguration();
    conf.set(Chore.VERB, verb);
    job.setJarByClass(Chore.class);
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
      return collect(
          staging.listStatus(new Path(work, "out"), path -> path.getName().startsWith("part-")),
          conf,
          report);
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

  /** Reports the tasks' lines in sorted order, and returns the worst status. */
  private static int collect(FileStatus[] parts, Configuration conf, Consumer<String> report)
      throws IOException {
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
    lines.stream().sorted().forEach(report);
    return worst;
  }
}
