package caco.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.util.Arrays;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.FileSystemCounter;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.TaskCounter;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Test;

/** WordCount and TeraSort on Carousel (12,6,10,p), beside the same jobs on a plain file. */
public class StockJobsTest {
  private static final String RESULT = "/out/part-r-00000";
  private static Hdfs hdfs;

  /** Starts the cluster. */
  @BeforeClass
  public static void start() throws IOException {
    hdfs = new Hdfs(12);
  }

  /** Stops the cluster. */
  @AfterClass
  public static void stop() {
    hdfs.close();
  }

  private static byte[] result(StockJobs.Stock job, Path input) throws Exception {
    hdfs.plain().delete(new Path("/out"), true);
    job.run(hdfs.conf, input, new Path("/out"));
    return Hdfs.read(hdfs.plain(), new Path(RESULT));
  }

  private static void compare(String name, StockJobs.Stock job, Path plain) throws Exception {
    byte[] input = Hdfs.read(hdfs.plain(), plain);
    byte[] expected = result(job, plain);
    assertTrue(expected.length > 50_000);
    for (int spans = 6; spans <= 12; spans += 2) {
      Path path = StockJobs.store(hdfs, name, spans, input);
      assertTrue(Arrays.equals(expected, result(job, path)));
      assertEquals(spans, StockJobs.tasks().size());
      for (StockJobs.Opened task : StockJobs.tasks()) {
        long own = task.counter("own_shard_bytes");
        long other = task.counter("other_shard_bytes");
        assertTrue(own + " and " + other, own > 0.99 * input.length / spans && own >= 99 * other);
      }
      hdfs.plain().delete(hdfs.shards("/" + name + spans)[spans / 2].getPath(), false);
      assertTrue(Arrays.equals(expected, result(job, path)));
      assertEquals(spans, StockJobs.tasks().size());
    }
  }

  @Test
  public void wordCount() throws Exception {
    Hdfs.write(hdfs.plain(), new Path("/text"), StockJobs.text(13_000_000));
    compare("text", StockJobs::wordCount, new Path("/text"));
  }

  @Test
  public void teraSort() throws Exception {
    compare("rows", StockJobs::teraSort, StockJobs.teraGen(hdfs.conf, 130_001));
  }

  @Test
  public void jobWritesToItAndCountsItsTraffic() throws Exception {
    Path input = StockJobs.store(hdfs, "few", 8, StockJobs.text(8_400_000));
    byte[] expected = result(StockJobs::wordCount, input);
    Job job = StockJobs.wordCount(hdfs.conf, input, hdfs.path("/counted"));
    assertArrayEquals(expected, Hdfs.read(hdfs.open(), hdfs.path("/counted/part-r-00000")));
    assertEquals(8, job.getCounters().findCounter(TaskCounter.SHUFFLED_MAPS).getValue());
    assertTrue(
        job.getCounters().findCounter("caco-own-shard", FileSystemCounter.BYTES_READ).getValue()
            >= 8_400_000);
  }
}
