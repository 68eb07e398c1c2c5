# One program, run once for each built-in connector. It uses the suite as a third party does.
add_executable(conformance main.c)
target_include_directories(conformance PRIVATE ..)
target_link_libraries(conformance PRIVATE tidemill::conformance PkgConfig::cmocka)

foreach(connector IN LISTS tidemill_connectors)
  add_test(NAME conformance/${connector} COMMAND conformance ${connector})
  set_tests_properties(conformance/${connector} PROPERTIES LABELS conformance TIMEOUT 600)
endforeach()
