package caco.hadoop;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.datanode.Throttlers;
import org.apache.hadoop.hdfs.util.DataTransferThrottler;
import org.apache.hadoop.util.ToolRunner;

/**
 * Times a download and whole jobs on 12 DataNodes whose read rate is capped, as in Figures 10 and
 * 11 of the Carousel paper.
 */
public final class CappedBenchmark {
  private static final int FILE_BYTES = 300_000_000;
  private static final int DOWNLOAD_BYTES_PER_SECOND = 12_500_000;

  // The jobs' cap is so low that two cores keep up with twelve tasks.
  private static final int JOB_BYTES = 24_000_000;
  private static final int JOB_BYTES_PER_SECOND = 500_000;

  /** The throttler allows one period's bytes at once, so the period is short. */
  private static final int PERIOD_MILLIS = 20;

  private static final int ROUNDS = 3;
  private static final String REPLICATED = "replicated";

  private final Hdfs hdfs;
  private final Configuration conf;

  private CappedBenchmark(Hdfs hdfs) {
    this.hdfs = hdfs;
    conf =
        Hdfs.with(
            hdfs.conf,
            "mapreduce.local.map.tasks.maximum=12",
            // The sampler leaves its streams open, and for the replicated file a DataNode would go
            // on filling them at the cost of a task. One reducer needs no samples.
            "mapreduce.terasort.simplepartitioner=true");
  }

  /** Prints a table in Markdown. */
  public static void main(String[] arguments) throws Exception {
    PrintStream out = System.out;
    // TeraSort prints its progress there.
    System.setOut(System.err);
    try (Hdfs hdfs = new Racks(4)) {
      final CappedBenchmark benchmark = new CappedBenchmark(hdfs);
      final byte[] file = Hdfs.noise(FILE_BYTES);
      final byte[] text = StockJobs.text(JOB_BYTES);
      final byte[] rows = Hdfs.read(hdfs.plain(), StockJobs.teraGen(hdfs.conf, JOB_BYTES / 100));
      List<String> codes = new ArrayList<>(Arrays.asList(REPLICATED, "rs k=6 m=6"));
      for (int spans = 6; spans <= 12; spans++) {
        codes.add("carousel k=6 m=6 d=10 p=" + spans);
      }
      out.println("\n| seconds | download | with a shard lost | WordCount | TeraSort |");
      out.println("| --- | ---: | ---: | ---: | ---: |");
      for (String code : codes) {
        Path path = benchmark.store(code, file);
        double whole = benchmark.download(path, file);
        double degraded = Double.NaN;
        if (!code.equals(REPLICATED)) {
          hdfs.plain().delete(hdfs.shards("/input")[1].getPath(), false);
          degraded = benchmark.download(path, file);
        }
        double words = benchmark.job(benchmark.store(code, text), StockJobs::wordCount);
        double sorted = benchmark.job(benchmark.store(code, rows), StockJobs::teraSort);
        String format = "| %s | %.2f | %.2f | %.2f | %.2f |";
        out.println(
            String.format(Locale.ROOT, format, code, whole, degraded, words, sorted)
                .replace("NaN ", ""));
      }
    }
  }

  private Path store(String code, byte[] bytes) throws IOException {
    hdfs.plain().delete(new Path("/input"), true);
    if (code.equals(REPLICATED)) {
      return replicate(bytes);
    }
    try (FileSystem caco = hdfs.open("fs.caco.code=" + code)) {
      Hdfs.write(caco, hdfs.path("/input"), bytes);
    }
    return hdfs.path("/input");
  }

  /** Stores six blocks, each on two nodes of its own, so that no two tasks share a node's rate. */
  private Path replicate(byte[] bytes) throws IOException {
    int blockSize = (bytes.length / 6 / 512 + 1) * 512;
    List<DataNode> nodes = hdfs.cluster.getDataNodes();
    Path[] blocks = new Path[6];
    for (int at = 0; at < 6; at++) {
      blocks[at] = new Path(at == 0 ? "/input" : "/block" + at);
      InetSocketAddress[] pair = {
        nodes.get(2 * at).getXferAddress(), nodes.get(2 * at + 1).getXferAddress()
      };
      try (FSDataOutputStream output =
          hdfs.plain()
              .createFile(blocks[at])
              .replication((short) 2)
              .blockSize(blockSize)
              .favoredNodes(pair)
              .build()) {
        output.write(bytes, at * blockSize, Math.min(blockSize, bytes.length - at * blockSize));
      }
    }
    hdfs.plain().concat(blocks[0], Arrays.copyOfRange(blocks, 1, 6));
    return hdfs.plain().makeQualified(blocks[0]);
  }

  private interface Work {
    void run() throws Exception;
  }

  /** Returns the seconds that {@code work} takes with each DataNode held to this rate. */
  private double seconds(int bytesPerSecond, Work work) throws Exception {
    for (DataNode node : hdfs.cluster.getDataNodes()) {
      Throttlers.setForReads(node, new DataTransferThrottler(PERIOD_MILLIS, bytesPerSecond));
    }
    long start = System.nanoTime();
    work.run();
    return (System.nanoTime() - start) / 1e9;
  }

  private double download(Path path, byte[] expected) throws Exception {
    double[] seconds = new double[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
      File copy = new File(Hdfs.scratch(), "copy");
      String[] get = {"-get", path.toString(), copy.toString()};
      seconds[round] =
          seconds(
              DOWNLOAD_BYTES_PER_SECOND,
              path.toUri().getScheme().equals("caco")
                  ? () -> Hdfs.upkeep(conf, 0, "get", path, copy)
                  : () -> assertEquals(0, ToolRunner.run(conf, new FsShell(), get)));
      assertTrue(Arrays.equals(expected, Files.readAllBytes(copy.toPath())));
      FileUtil.fullyDelete(copy.getParentFile());
    }
    return Benchmark.median(seconds);
  }

  private double job(Path input, StockJobs.Stock job) throws Exception {
    double[] seconds = new double[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
      hdfs.plain().delete(new Path("/out"), true);
      seconds[round] = seconds(JOB_BYTES_PER_SECOND, () -> job.run(conf, input, new Path("/out")));
    }
    return Benchmark.median(seconds);
  }
}
