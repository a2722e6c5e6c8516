package caco.hadoop;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsAction;

/**
 * {@code caco://} for {@code FileContext}: the value of {@code fs.AbstractFileSystem.caco.impl}.
 */
public final class CacoFs extends DelegateToFileSystem {
  CacoFs(URI uri, Configuration conf) throws IOException, URISyntaxException {
    super(uri, new CacoFileSystem(), conf, "caco", false);
  }

  /** The inherited method would delete the destination before it knows that the rename can work. */
  @Override
  public void renameInternal(Path source, Path destination, boolean overwrite) throws IOException {
    checkPath(source);
    checkPath(destination);
    FileUtil.rename(
        fsImpl, source, destination, overwrite ? Options.Rename.OVERWRITE : Options.Rename.NONE);
  }

  @Override
  public void access(Path path, FsAction action) throws IOException {
    checkPath(path);
    fsImpl.access(path, action);
  }
}
