package org.tensorflow.lite;

/** Stands in for TFLite's interface, which only a Maven repository has. */
public interface Delegate {
  long getNativeHandle();
}
