cmake_minimum_required(VERSION 3.18)
project(fsnet_android_test CXX)

set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/lib)
add_subdirectory(../../custom_ops/android android)

add_library(fake_interpreter SHARED fake_interpreter.cc ../native/fake_runtime.cc)
target_include_directories(fake_interpreter PRIVATE ../native ../../custom_ops)
target_link_libraries(fake_interpreter PRIVATE fsnet_jni)
