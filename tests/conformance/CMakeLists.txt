# One program, run once for each connector. It sees only the public headers.
tidemill_glob(sources suite/*.c)
add_executable(conformance ${sources})
target_include_directories(conformance PRIVATE ..)
target_link_libraries(conformance PRIVATE tidemill::tidemill PkgConfig::cmocka Threads::Threads)

foreach(connector IN LISTS tidemill_connectors)
  add_test(NAME conformance/${connector} COMMAND conformance ${connector})
  set_tests_properties(conformance/${connector} PROPERTIES LABELS conformance TIMEOUT 600)
endforeach()
