package org.tensorflow.lite;

import java.nio.ByteBuffer;

/** Stands in for TFLite's class. It hands the delegate to the C++ tests' fake runtime. */
public final class Interpreter {
  static {
    System.loadLibrary("fake_interpreter");
  }

  public static final class Options {
    private Delegate delegate;
    private int threads = 1;

    public Options addDelegate(Delegate delegate) {
      this.delegate = delegate;
      return this;
    }

    public Options setNumThreads(int threads) {
      this.threads = threads;
      return this;
    }
  }

  private final Options options;

  public Interpreter(ByteBuffer model, Options options) {
    this.options = options;
  }

  /** The one score is the number of operators that the delegate ran. */
  public void run(Object input, Object output) {
    ((float[][]) output)[0][0] = runBlock(options.delegate.getNativeHandle(), options.threads);
  }

  public void close() {}

  private static native int runBlock(long delegate, int threads);
}
