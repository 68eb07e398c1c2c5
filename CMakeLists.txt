# Tidemill's build. Sources are found by folder, so a new file needs no edit here: see docs/contributing.md.
cmake_minimum_required(VERSION 3.25)
project(
  tidemill
  VERSION 1.0.0
  DESCRIPTION "A C11 framework for message-queue workers"
  LANGUAGES C CXX)

option(TIDEMILL_KAFKA "Build the Kafka connector" ON)
option(TIDEMILL_REDIS "Build the Redis Streams connector" ON)
option(TIDEMILL_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(TIDEMILL_BUILD_TESTS "Build the tests (needs cmocka)" OFF)
option(TIDEMILL_BUILD_BENCH "Build the benchmarks" OFF)
option(TIDEMILL_WERROR "Treat warnings as errors" OFF)
set(TIDEMILL_SANITIZE "" CACHE STRING "Instrument everything: address, thread or fuzzer")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug, Release, RelWithDebInfo or MinSizeRel" FORCE)
endif()

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Sets `result` to the paths that match, and configures again when that list changes.
function(tidemill_glob result)
  file(GLOB paths CONFIGURE_DEPENDS ${ARGN})
  set(${result} ${paths} PARENT_SCOPE)
endfunction()

# Adds each of the matching folders that has a CMakeLists.txt.
function(tidemill_add_folders pattern)
  tidemill_glob(listfiles ${pattern}/CMakeLists.txt)
  foreach(listfile IN LISTS listfiles)
    cmake_path(GET listfile PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Assets.cmake)
include(cmake/Library.cmake)
include(cmake/Conformance.cmake)

if(TIDEMILL_SANITIZE STREQUAL "thread")
  add_library(tidemill_c11_threads OBJECT tests/support/tsan/c11_threads.c)
  set_target_properties(tidemill_c11_threads PROPERTIES POSITION_INDEPENDENT_CODE ON)
  link_libraries(tidemill_c11_threads -rdynamic)
endif()

tidemill_glob(program_sources program/*.c)
if(program_sources)
  add_executable(tidemill_program ${program_sources})
  target_link_libraries(tidemill_program PRIVATE tidemill::tidemill)
  set_target_properties(tidemill_program PROPERTIES OUTPUT_NAME tidemill)
endif()

if(TIDEMILL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(TIDEMILL_BUILD_EXAMPLES)
  tidemill_add_folders(examples/*)
endif()
if(TIDEMILL_BUILD_BENCH)
  tidemill_add_folders(bench)
endif()

include(cmake/Install.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/Packaging.cmake OPTIONAL)
