# Language levels, warnings and sanitizers for everything in this tree. None of it reaches a parent project.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wimplicit-fallthrough
  "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes;-Wold-style-definition>")
# Without it, a prefetch for writing fetches a line only to read.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  add_compile_options(-mprfchw)
endif()
if(TIDEMILL_WERROR)
  add_compile_options(-Werror)
endif()

# Assertions are on wherever the tests are built, and in a Debug build. These flags follow the build type's own.
if(TIDEMILL_BUILD_TESTS)
  add_compile_options(-UNDEBUG)
else()
  add_compile_definitions($<$<NOT:$<CONFIG:Debug>>:NDEBUG>)
endif()

if(TIDEMILL_SANITIZE STREQUAL "address")
  set(sanitizers address,undefined)
elseif(TIDEMILL_SANITIZE STREQUAL "thread")
  set(sanitizers thread)
elseif(TIDEMILL_SANITIZE STREQUAL "fuzzer")
  if(NOT CMAKE_C_COMPILER_ID STREQUAL "Clang" OR NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    message(FATAL_ERROR "TIDEMILL_SANITIZE=fuzzer needs libFuzzer; set CC and CXX to clang and clang++")
  endif()
  set(sanitizers fuzzer-no-link,address,undefined)
elseif(TIDEMILL_SANITIZE)
  message(FATAL_ERROR "TIDEMILL_SANITIZE is \"${TIDEMILL_SANITIZE}\"; use address, thread or fuzzer")
endif()

if(TIDEMILL_SANITIZE)
  add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # Clang has the runtime for this check only where it links as C++, and workers link as C.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-fno-sanitize=vptr>)
  add_link_options(-fsanitize=${sanitizers})
endif()
