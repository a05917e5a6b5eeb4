// Lines to add to an app's build file, with fsnet-tf cloned into the project's root.
val fsnet = rootDir.resolve("fsnet-tf/custom_ops/android")

android {
    defaultConfig.ndk.abiFilters += listOf("arm64-v8a", "x86_64")
    defaultConfig.proguardFile(fsnet.resolve("proguard-rules.pro"))
    externalNativeBuild.cmake.path = fsnet.resolve("CMakeLists.txt")
    sourceSets["main"].java.srcDir(fsnet.resolve("java"))
}

dependencies {
    // The bundled runtime. The one in Google Play services takes no custom delegate.
    implementation("org.tensorflow:tensorflow-lite:2.14.0")
}
