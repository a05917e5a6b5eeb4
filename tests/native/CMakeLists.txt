# Included by custom_ops/CMakeLists.txt when FSNET_TESTS is on.
add_library(fake_runtime STATIC fake_runtime.cc)
target_include_directories(fake_runtime PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(fake_runtime PUBLIC fsnet_core fsnet_delegate)

foreach(name float_conv int8_conv delegate matcher_fuzz)
  add_executable(${name}_test ${name}_test.cc)
  target_link_libraries(${name}_test PRIVATE fake_runtime)
  add_test(NAME ${name} COMMAND ${name}_test)
endforeach()
