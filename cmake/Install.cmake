# What `cmake --install` lays down. Every path in it is relative, so the tree works under any prefix.
include(CMakePackageConfigHelpers)

install(TARGETS tidemill tidemill_static tidemill_conformance EXPORT tidemill)
install(DIRECTORY include/ TYPE INCLUDE OPTIONAL)
install(DIRECTORY ${conformance_source}/ DESTINATION ${conformance_installed})
install(FILES LICENSE TYPE DOC)

if(TARGET tidemill_program)
  file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(tidemill_program PROPERTIES INSTALL_RPATH $ORIGIN/${bin_to_lib})
  install(TARGETS tidemill_program)
endif()
install(FILES program/tidemill.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 OPTIONAL)
install(FILES program/tidemill.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME tidemill OPTIONAL)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tidemill)
install(EXPORT tidemill NAMESPACE tidemill:: FILE tidemill-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(tidemill-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/tidemill-config-version.cmake DESTINATION ${package_folder})

set(pc_folder ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY ${pc_folder} OUTPUT_VARIABLE pc_to_prefix)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE pc_libdir)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
           OUTPUT_VARIABLE pc_includedir)
# Outside /usr the loader would not find the library, so a worker gets a run path to it.
if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
  set(pc_run_path [[ -Wl,-rpath,${libdir}]])
endif()
list(JOIN tidemill_dependency_names " -l" pc_private_libraries)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_DATADIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE pc_datadir)
list(TRANSFORM conformance_files PREPEND [[${suitedir}/]] OUTPUT_VARIABLE pc_suite_sources)
list(JOIN pc_suite_sources " " pc_suite_sources)
foreach(module tidemill tidemill-conformance)
  configure_file(cmake/${module}.pc.in ${module}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${module}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()
