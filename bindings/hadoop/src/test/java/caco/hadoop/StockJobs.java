package caco.hadoop;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.examples.WordCount;
import org.apache.hadoop.examples.terasort.TeraGen;
import org.apache.hadoop.examples.terasort.TeraSort;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.util.ToolRunner;

/** Hadoop's example jobs, unchanged. By default they run in this JVM, one task at a time. */
final class StockJobs {
  /** Every stream that has been opened, with the nanoseconds for which it was open. */
  static final List<Opened> OPENED = new CopyOnWriteArrayList<>();

  private StockJobs() {}

  interface Stock {
    void run(Configuration conf, Path input, Path output) throws Exception;
  }

  /** One stream. A map task opens its own when it starts, and closes it after its last record. */
  static final class Opened extends FSDataInputStream {
    final boolean isInTask = Thread.currentThread().getName().contains("Map Task");
    private final long start = System.nanoTime();
    long nanoseconds;

    Opened(FSDataInputStream input) {
      super(input);
    }

    long counter(String name) {
      return getIOStatistics().counters().get(name);
    }

    @Override
    public void close() throws IOException {
      nanoseconds = System.nanoTime() - start;
      super.close();
    }
  }

  /** The file system, noting what is opened. */
  public static final class Watched extends CacoFileSystem {
    @Override
    public FSDataInputStream open(Path path, int bufferSize) throws IOException {
      Opened opened = new Opened(super.open(path, bufferSize));
      OPENED.add(opened);
      return opened;
    }
  }

  /** The streams of the last job's map tasks. */
  static List<Opened> tasks() {
    return OPENED.stream().filter(opened -> opened.isInTask).collect(Collectors.toList());
  }

  private static Configuration watched(Configuration conf) {
    OPENED.clear();
    return Hdfs.with(conf, "fs.caco.impl=" + Watched.class.getName());
  }

  static byte[] text(int length) {
    Random random = new Random(3);
    StringBuilder text = new StringBuilder();
    while (text.length() < length) {
      text.append("word")
          .append(Integer.toString(random.nextInt(5000), 36))
          .append(random.nextInt(9) == 0 ? '\n' : ' ');
    }
    return text.toString().getBytes(StandardCharsets.UTF_8);
  }

  /** Returns the file that has the rows. */
  static Path teraGen(Configuration conf, int rows) throws Exception {
    assertEquals(
        0,
        ToolRunner.run(new Configuration(conf), new TeraGen(), new String[] {"" + rows, "/rows"}));
    return new Path("/rows/part-m-00000");
  }

  static void teraSort(Configuration conf, Path input, Path output) throws Exception {
    assertEquals(
        0,
        ToolRunner.run(
            watched(conf), new TeraSort(), new String[] {input.toString(), output.toString()}));
  }

  /** The job of {@code WordCount.main}, which would end the JVM. */
  static Job wordCount(Configuration conf, Path input, Path output) throws Exception {
    Job job = Job.getInstance(watched(conf));
    job.setMapperClass(WordCount.TokenizerMapper.class);
    job.setCombinerClass(WordCount.IntSumReducer.class);
    job.setReducerClass(WordCount.IntSumReducer.class);
    job.setOutputKeyClass(Text.class);
    job.setOutputValueClass(IntWritable.class);
    FileInputFormat.addInputPath(job, input);
    FileOutputFormat.setOutputPath(job, output);
    assertTrue(job.waitForCompletion(true));
    return job;
  }

  static Path store(Hdfs hdfs, String name, int spans, byte[] bytes) throws IOException {
    try (FileSystem caco = hdfs.open("fs.caco.code=carousel k=6 m=6 d=10 p=" + spans)) {
      Hdfs.write(caco, hdfs.path("/" + name + spans), bytes);
    }
    return hdfs.path("/" + name + spans);
  }
}
