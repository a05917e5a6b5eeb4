package fsnet;

import java.util.Collections;
import java.util.Map;
import org.tensorflow.lite.Delegate;

/**
 * Runs the FS layers of a compact file on their summaries.
 *
 * <p>Add it to an interpreter's options, and close it after the interpreters that use it.
 */
public final class FsnetDelegate implements Delegate, AutoCloseable {
  static {
    System.loadLibrary("fsnet_jni");
  }

  private long handle;

  public FsnetDelegate() {
    this(Collections.<String, String>emptyMap());
  }

  /**
   * @param options "isa" and "verbose"
   * @throws IllegalArgumentException for an unknown option or value
   */
  public FsnetDelegate(Map<String, String> options) {
    String[] keys = options.keySet().toArray(new String[0]);
    String[] values = new String[keys.length];
    for (int i = 0; i < keys.length; i++) {
      values[i] = options.get(keys[i]);
      if (keys[i] == null || values[i] == null) {
        throw new IllegalArgumentException("An option is null: " + keys[i] + "=" + values[i]);
      }
    }
    handle = create(keys, values);
  }

  @Override
  public synchronized long getNativeHandle() {
    if (handle == 0) {
      throw new IllegalStateException("The delegate is closed.");
    }
    return handle;
  }

  @Override
  public synchronized void close() {
    destroy(handle);
    handle = 0;
  }

  private static native long create(String[] keys, String[] values);

  private static native void destroy(long handle);
}
