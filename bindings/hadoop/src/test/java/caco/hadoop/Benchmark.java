package caco.hadoop;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.CacoRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RSRawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureDecoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/** For {@code scripts/bench hadoop}: prints Markdown. */
public final class Benchmark {
  private static final int CELL = 1 << 20;
  private static final int ROUNDS = 25;
  private static final PrintStream OUT = System.out;

  private Benchmark() {}

  /** Measures the coders beside the Rust yardstick at that path or, with none, the map tasks. */
  public static void main(String[] arguments) throws Exception {
    // TeraSort prints its progress there.
    System.setOut(System.err);
    if (arguments.length == 0) {
      mapTasks();
      return;
    }
    Process rust = new ProcessBuilder(arguments[0]).start();
    try (PrintStream ask = new PrintStream(rust.getOutputStream(), true);
        BufferedReader hear = new BufferedReader(new InputStreamReader(rust.getInputStream()))) {
      OUT.println("| GB/s of data, 1 MiB cells | Rust | direct | heap | Java | ÷ Rust | ÷ Java |");
      OUT.println("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
      for (int[] shape : new int[][] {{3, 2}, {6, 3}, {10, 4}}) {
        for (int lost : new int[] {0, shape[1]}) {
          coders(shape[0], shape[1], lost, ask, hear);
        }
      }
    }
  }

  private static Callable<Void> call(
      RawErasureCoderFactory factory, int data, int parity, int lost, boolean isDirect) {
    ErasureCoderOptions options = new ErasureCoderOptions(data, parity);
    RawErasureEncoder encoder = factory.createEncoder(options);
    RawErasureDecoder decoder = factory.createDecoder(options);
    ByteBuffer[] units = new ByteBuffer[data + parity];
    Arrays.setAll(
        units,
        at ->
            (isDirect ? ByteBuffer.allocateDirect(CELL) : ByteBuffer.allocate(CELL))
                .put(Hdfs.noise(CELL)));
    ByteBuffer[] inputs = Arrays.copyOf(units, lost == 0 ? data : units.length);
    ByteBuffer[] outputs =
        lost == 0 ? Arrays.copyOfRange(units, data, units.length) : Arrays.copyOf(units, lost);
    Arrays.fill(inputs, 0, lost, null);
    int[] erased = IntStream.range(0, lost).toArray();
    return () -> {
      Arrays.stream(units).forEach(ByteBuffer::clear);
      if (lost == 0) {
        encoder.encode(inputs, outputs);
      } else {
        decoder.decode(inputs, erased, outputs);
      }
      return null;
    };
  }

  /** The seconds of one call. As for the yardstick, an untimed stretch comes first. */
  private static double turn(Callable<Void> call, int calls) throws Exception {
    long start = 0;
    for (int count = 0; count < 2 * calls; count++) {
      start = count == calls ? System.nanoTime() : start;
      call.call();
    }
    return (System.nanoTime() - start) / 1e9 / calls;
  }

  static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }

  private static void coders(int data, int parity, int lost, PrintStream ask, BufferedReader hear)
      throws Exception {
    Callable<Void> direct = call(new CacoRawErasureCoderFactory(), data, parity, lost, true);
    Callable<Void> heap = call(new CacoRawErasureCoderFactory(), data, parity, lost, false);
    // Hadoop's own coder prefers heap buffers.
    Callable<Void> java = call(new RSRawErasureCoderFactory(), data, parity, lost, false);
    double[][] seconds = new double[4][ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
      ask.println(data + " " + parity + " " + CELL + " " + lost + " 30");
      seconds[0][round] = Double.parseDouble(hear.readLine());
      seconds[1][round] = turn(direct, 30);
      seconds[2][round] = turn(heap, 30);
      seconds[3][round] = turn(java, 1);
    }
    double[] speeds =
        Arrays.stream(seconds).mapToDouble(own -> data * CELL / median(own) / 1e9).toArray();
    OUT.printf(
        Locale.ROOT,
        "| %s %d+%d | %.1f | %.1f | %.1f | %.2f | %.2f | %.0f |%n",
        lost == 0 ? "encode" : "rebuild",
        data,
        parity,
        speeds[0],
        speeds[1],
        speeds[2],
        speeds[3],
        speeds[1] / speeds[0],
        speeds[1] / speeds[3]);
  }

  private static void mapTasks() throws Exception {
    try (Hdfs hdfs = new Hdfs(12)) {
      byte[] text = StockJobs.text(60_000_000);
      byte[] rows = Hdfs.read(hdfs.plain(), StockJobs.teraGen(hdfs.conf, 1_200_000));
      Path[][] inputs = new Path[4][];
      for (int at = 0; at < 4; at++) {
        inputs[at] =
            new Path[] {
              StockJobs.store(hdfs, "text", 6 + 2 * at, text),
              StockJobs.store(hdfs, "rows", 6 + 2 * at, rows)
            };
      }
      double[][][] seconds = new double[4][2][3];
      for (int step = 0; step < 3 * 4 * 2; step++) {
        int at = step / 2 % 4;
        hdfs.plain().delete(new Path("/out"), true);
        if (step % 2 == 0) {
          StockJobs.wordCount(hdfs.conf, inputs[at][0], new Path("/out"));
        } else {
          StockJobs.teraSort(hdfs.conf, inputs[at][1], new Path("/out"));
        }
        seconds[at][step % 2][step / 8] =
            StockJobs.tasks().stream()
                .mapToDouble(task -> task.nanoseconds / 1e9)
                .average()
                .orElse(0);
      }
      OUT.println("\n| p | WordCount task, s | saved | TeraSort task, s | saved |");
      OUT.println("| ---: | ---: | ---: | ---: | ---: |");
      for (int at = 0; at < 4; at++) {
        OUT.print("| " + (6 + 2 * at) + " |");
        for (int job = 0; job < 2; job++) {
          double own = median(seconds[at][job]);
          OUT.printf(
              Locale.ROOT, " %.3f | %.0f%% |", own, 100 * (1 - own / median(seconds[0][job])));
        }
        OUT.println();
      }
    }
  }
}
