# tidemill::conformance, the suite for connectors. Whoever links the target compiles its sources, so only they
# need cmocka.
set(conformance_source ${PROJECT_SOURCE_DIR}/tests/conformance/suite)
set(conformance_installed ${CMAKE_INSTALL_DATADIR}/tidemill/conformance)
set(conformance_files cases.c hosts.c)

add_library(tidemill_conformance INTERFACE)
add_library(tidemill::conformance ALIAS tidemill_conformance)
set_target_properties(tidemill_conformance PROPERTIES EXPORT_NAME conformance)
target_link_libraries(tidemill_conformance INTERFACE tidemill cmocka pthread)
target_include_directories(tidemill_conformance INTERFACE $<BUILD_INTERFACE:${conformance_source}/include>
                                                          $<INSTALL_INTERFACE:${conformance_installed}/include>)
foreach(file IN LISTS conformance_files)
  target_sources(tidemill_conformance INTERFACE $<BUILD_INTERFACE:${conformance_source}/${file}>
                                                $<INSTALL_INTERFACE:${conformance_installed}/${file}>)
endforeach()
