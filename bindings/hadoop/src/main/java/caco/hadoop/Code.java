package caco.hadoop;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** The code for new files, as the settings name it. */
final class Code {
  private static final String SPEC = "fs.caco.code";
  private static final String TABLE = "fs.caco.table";
  private static final int MOST_TABLE_BYTES = 65 << 20;

  final int shards;

  /** How many shards the code can lose, whichever they are. */
  final int tolerance;

  private final int dataShards;
  private final String spec;

  /** The table's bytes, or null. They are read once, since a search may replace the file. */
  private final byte[] table;

  Code(Configuration conf) throws IOException {
    NativeLibrary.load();
    spec = conf.getTrimmed(SPEC, "carousel k=6 m=3");
    String name = conf.getTrimmed(TABLE, "");
    try {
      table = name.isEmpty() ? null : read(name, conf);
      long[] shape = withTable(path -> Native.shape(spec, path));
      shards = (int) shape[0];
      dataShards = (int) shape[1];
      tolerance = (int) shape[2];
    } catch (IOException e) {
      String settings = SPEC + "=" + spec + (name.isEmpty() ? "" : " and " + TABLE + "=" + name);
      throw new IOException("cannot use " + settings + ": " + e.getMessage(), e);
    }
  }

  private static byte[] read(String name, Configuration conf) throws IOException {
    Path path = new File(name).isFile() ? new Path(new File(name).toURI()) : new Path(name);
    FileSystem home = path.getFileSystem(conf);
    long length = home.getFileStatus(path).getLen();
    if (length > MOST_TABLE_BYTES) {
      throw new IOException("it has " + length + " bytes, which is more than any table");
    }
    byte[] bytes = new byte[(int) length];
    try (FSDataInputStream input = home.open(path)) {
      input.readFully(bytes);
    }
    return bytes;
  }

  /** Returns a little more than the length of each shard of a file of {@code length} bytes. */
  long shardLength(long length) {
    long payload = length / dataShards;
    return payload + payload / 64 + (64 << 10);
  }

  private interface Call<T> {
    T with(String table) throws IOException;
  }

  private <T> T withTable(Call<T> call) throws IOException {
    if (table == null) {
      return call.with(null);
    }
    java.nio.file.Path copy = Files.createTempFile("caco", ".table");
    try {
      return call.with(Files.write(copy, table).toString());
    } finally {
      Files.delete(copy);
    }
  }

  void encode(Source input, Sink[] outputs) throws IOException {
    try {
      withTable(
          path -> {
            Native.encode(spec, path, input, outputs);
            return null;
          });
    } catch (IOException e) {
      throw Channel.explained(e, input);
    }
  }
}
