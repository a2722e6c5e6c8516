package caco.hadoop;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.nio.file.Files;
import org.apache.hadoop.fs.FileUtil;

/** Loads the native library that is in the jar. It is public only for the coder's package. */
public final class NativeLibrary {
  private static final String FOLDER = "caco.native.dir";
  private static volatile boolean isLoaded;

  private NativeLibrary() {}

  /** Loads the library unless it is loaded already. The exception says why that failed. */
  public static void load() throws IOException {
    if (!isLoaded) {
      unpackAndLoad();
    }
  }

  private static synchronized void unpackAndLoad() throws IOException {
    if (isLoaded) {
      return;
    }
    String platform = System.getProperty("os.name") + "-" + System.getProperty("os.arch");
    String name = System.mapLibraryName("caco_jni");
    URL library = NativeLibrary.class.getResource("/caco/native/" + platform + "/" + name);
    if (library == null) {
      throw new IOException(
          "caco-hadoop.jar has no native library for " + platform + "; build it on such a machine");
    }
    File folder = new File(System.getProperty(FOLDER, System.getProperty("java.io.tmpdir")));
    try (InputStream bytes = library.openStream()) {
      // In a private folder, no other user can swap the file before it is loaded.
      File own = Files.createTempDirectory(folder.toPath(), "caco").toFile();
      try {
        Files.copy(bytes, new File(own, name).toPath());
        System.load(new File(own, name).getAbsolutePath());
      } finally {
        FileUtil.fullyDelete(own);
      }
    } catch (IOException | UnsatisfiedLinkError e) {
      throw new IOException(
          "cannot load CaCo's native library from "
              + folder
              + ": "
              + e
              + "; if programs cannot be written or run there, name another folder with -D"
              + FOLDER,
          e);
    }
    isLoaded = true;
  }
}
