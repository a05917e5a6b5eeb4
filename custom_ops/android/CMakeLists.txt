# Builds libfsnet_jni.so and libfsnet_delegate.so, with the NDK or with a JDK.
cmake_minimum_required(VERSION 3.18)
project(fsnet_android CXX)

# Gradle asks for Debug in a debug app, and unoptimized kernels are of no use.
add_compile_options(-O3)
if(ANDROID)
  # Android 15 devices may have 16 KB pages.
  add_link_options(-Wl,-z,max-page-size=16384)
endif()
add_subdirectory(.. delegate)

add_library(fsnet_jni SHARED fsnet_jni.cc)
target_compile_features(fsnet_jni PRIVATE cxx_std_17)
target_link_libraries(fsnet_jni PRIVATE fsnet_delegate)

if(NOT ANDROID)
  find_program(javac_path javac REQUIRED)
  get_filename_component(javac_path ${javac_path} REALPATH)
  get_filename_component(jdk ${javac_path}/../.. ABSOLUTE)
  target_include_directories(fsnet_jni PUBLIC ${jdk}/include ${jdk}/include/linux)
endif()
