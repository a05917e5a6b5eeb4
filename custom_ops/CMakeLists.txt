# Builds libfsnet_delegate.so. It needs a C++17 compiler, and no TensorFlow.
cmake_minimum_required(VERSION 3.16)
project(fsnet_delegate CXX)

option(FSNET_TESTS "Build the C++ tests, from a checkout" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_package(Threads REQUIRED)

file(GLOB core_sources CONFIGURE_DEPENDS core/*.cc)
file(GLOB delegate_sources CONFIGURE_DEPENDS delegate/*.cc)

file(STRINGS core/isa_flags.txt isa_lines REGEX "^[a-z]")
foreach(line IN LISTS isa_lines)
  separate_arguments(flags UNIX_COMMAND "${line}")
  list(POP_FRONT flags processor isa)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL processor)
    file(GLOB isa_sources core/*_${isa}.cc)
    set_source_files_properties(${isa_sources} PROPERTIES COMPILE_OPTIONS "${flags}")
  endif()
endforeach()

add_library(fsnet_core STATIC ${core_sources})
target_include_directories(fsnet_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(fsnet_core PRIVATE -ffp-contract=fast)
target_link_libraries(fsnet_core PUBLIC Threads::Threads)

add_library(fsnet_delegate SHARED ${delegate_sources})
target_include_directories(fsnet_delegate INTERFACE delegate)
target_link_libraries(fsnet_delegate PRIVATE fsnet_core ${CMAKE_DL_LIBS})
if(ANDROID)
  target_link_libraries(fsnet_delegate PRIVATE log)
endif()

include(GNUInstallDirs)
install(TARGETS fsnet_delegate)
install(FILES delegate/fsnet_delegate.h TYPE INCLUDE)

if(FSNET_TESTS)
  enable_testing()
  add_subdirectory(../tests/native tests)
endif()
