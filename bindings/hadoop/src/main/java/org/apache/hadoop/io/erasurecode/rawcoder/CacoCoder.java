package org.apache.hadoop.io.erasurecode.rawcoder;

import caco.hadoop.NativeLibrary;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import org.apache.hadoop.HadoopIllegalArgumentException;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Hands a call to the native library. It owns no native memory, and any thread may use it. */
final class CacoCoder {
  static final LongAdder MADE = new LongAdder();
  private static final Logger LOG = LoggerFactory.getLogger(CacoCoder.class);
  private static final AtomicBoolean HAS_LOGGED = new AtomicBoolean();

  private final int dataUnits;
  private final int parityUnits;
  private volatile boolean isClosed;

  CacoCoder(ErasureCoderOptions options) {
    dataUnits = options.getNumDataUnits();
    parityUnits = options.getNumParityUnits();
    if (options.getNumAllUnits() > 256) {
      throw new HadoopIllegalArgumentException(
          "GF(2^8) allows 256 units, but the code has " + options.getNumAllUnits());
    }
    try {
      NativeLibrary.load();
    } catch (IOException e) {
      // Hadoop falls back to its next coder, and logs that only at the debug level.
      LOG.warn("rs_caco cannot run: {}", e.getMessage());
      throw new UncheckedIOException("rs_caco cannot run: " + e.getMessage(), e);
    }
    if (!HAS_LOGGED.getAndSet(true)) {
      LOG.info("Erasure coding runs on rs_caco");
    }
  }

  void close() {
    isClosed = true;
  }

  void code(ByteBuffer[] inputs, int[] wanted, ByteBuffer[] outputs, int length)
      throws IOException {
    for (ByteBuffer output : outputs) {
      if (output.isReadOnly()) {
        throw new ReadOnlyBufferException();
      }
    }
    code(inputs, positions(inputs), wanted, outputs, positions(outputs), length);
  }

  /** Makes the units {@code wanted} from the first k other {@code inputs} that are not null. */
  void code(
      Object[] inputs,
      int[] inputOffsets,
      int[] wanted,
      Object[] outputs,
      int[] outputOffsets,
      int length)
      throws IOException {
    if (isClosed) {
      throw new IOException("the rs_caco coder is closed");
    }
    List<Object> holders = new ArrayList<>();
    int[] places = new int[3 * (dataUnits + wanted.length)];
    int count = 0;
    for (int index = 0; index < inputs.length && count < dataUnits; index++) {
      if (inputs[index] != null && !contains(wanted, index)) {
        place(places, count++, index, holder(holders, inputs[index]), inputOffsets[index]);
      }
    }
    if (count < dataUnits) {
      throw new HadoopIllegalArgumentException(
          "only " + count + " of the " + dataUnits + " units needed are given and not erased");
    }
    for (int at = 0; at < wanted.length; at++) {
      place(places, count++, wanted[at], holder(holders, outputs[at]), outputOffsets[at]);
    }
    boolean isDirect = inputs instanceof ByteBuffer[];
    make(dataUnits, parityUnits, holders.toArray(), isDirect, places, length);
    MADE.add((long) length * wanted.length);
  }

  private static int[] positions(ByteBuffer[] buffers) {
    int[] positions = new int[buffers.length];
    Arrays.setAll(positions, at -> buffers[at] == null ? 0 : buffers[at].position());
    return positions;
  }

  private static boolean contains(int[] values, int value) {
    for (int other : values) {
      if (other == value) {
        return true;
      }
    }
    return false;
  }

  /**
   * Returns the position of {@code holder} in the list, adding it if it is new. A JVM may pin an
   * array by copying it, so an array that holds several units must be listed only once.
   */
  private static int holder(List<Object> holders, Object holder) {
    for (int at = 0; at < holders.size(); at++) {
      if (holders.get(at) == holder) {
        return at;
      }
    }
    holders.add(holder);
    return holders.size() - 1;
  }

  private static void place(int[] places, int nth, int index, int holder, int offset) {
    places[3 * nth] = index;
    places[3 * nth + 1] = holder;
    places[3 * nth + 2] = offset;
  }

  /** Each unit has three {@code places}: its index, holder and offset. The k inputs come first. */
  private static native void make(
      int dataUnits, int parityUnits, Object[] holders, boolean isDirect, int[] places, int length)
      throws IOException;
}
