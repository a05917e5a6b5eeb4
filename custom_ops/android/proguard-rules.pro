# The native library finds these methods by name.
-keepclasseswithmembernames class fsnet.FsnetDelegate { native <methods>; }
