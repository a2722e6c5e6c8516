package org.apache.hadoop.io.erasurecode.rawcoder;

import java.io.IOException;
import java.util.stream.IntStream;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;

/** Computes the parity units. It is in Hadoop's package to reach the package-private states. */
final class CacoRawEncoder extends RawErasureEncoder {
  private final CacoCoder coder;
  private final int[] parity;

  CacoRawEncoder(ErasureCoderOptions options) {
    super(options);
    coder = new CacoCoder(options);
    parity = IntStream.range(getNumDataUnits(), getNumAllUnits()).toArray();
  }

  @Override
  protected void doEncode(ByteBufferEncodingState state) throws IOException {
    coder.code(state.inputs, parity, state.outputs, state.encodeLength);
  }

  @Override
  protected void doEncode(ByteArrayEncodingState state) throws IOException {
    coder.code(
        state.inputs,
        state.inputOffsets,
        parity,
        state.outputs,
        state.outputOffsets,
        state.encodeLength);
  }

  @Override
  public boolean preferDirectBuffer() {
    return true;
  }

  @Override
  public void release() {
    coder.close();
  }
}
