import fsnet.FsnetDelegate;
import java.util.Collections;

/** Uses the delegate as an app would, and prints what happens. */
public final class Drive {
  public static void main(String[] arguments) {
    try (Classifier classifier = new Classifier(null)) {
      System.out.println("ran " + (int) classifier.scores(new float[1][1][1], 1)[0]);
    }
    FsnetDelegate delegate = new FsnetDelegate(Collections.singletonMap("isa", "portable"));
    delegate.close();
    delegate.close();
    show(delegate::getNativeHandle);
    show(() -> new FsnetDelegate(Collections.singletonMap("speed", "max")));
    show(() -> new FsnetDelegate(Collections.singletonMap("isa", null)));
  }

  private static void show(Runnable mistake) {
    try {
      mistake.run();
    } catch (RuntimeException error) {
      System.out.println(error);
    }
  }
}
