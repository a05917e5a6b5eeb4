# Included by custom_ops/CMakeLists.txt when FSNET_TESTS is on.
add_library(fake_runtime STATIC fake_runtime.cc)
target_include_directories(fake_runtime PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(fake_runtime PUBLIC fsnet_core fsnet_delegate)

file(GLOB test_sources CONFIGURE_DEPENDS *_test.cc)
foreach(source IN LISTS test_sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE fake_runtime)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
target_sources(cuda_passes_test PRIVATE ${PROJECT_SOURCE_DIR}/cuda/schedule.cc)

# The microcontroller kernel, without its adapter to tflite-micro.
file(GLOB micro_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/micro/*.cc)
list(FILTER micro_sources EXCLUDE REGEX "fsnet_tflm\\.cc$")
target_sources(micro_conv_test PRIVATE ${micro_sources})
