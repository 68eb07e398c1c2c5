# libtidemill, shared and static, from one set of objects.
set(tidemill_connectors memory)
set(tidemill_definitions TIDEMILL_VERSION="${PROJECT_VERSION}")
if(TIDEMILL_REDIS)
  list(APPEND tidemill_connectors redis)
  list(APPEND tidemill_definitions TIDEMILL_WITH_REDIS)
endif()
if(TIDEMILL_KAFKA)
  list(APPEND tidemill_connectors kafka)
  list(APPEND tidemill_definitions TIDEMILL_WITH_KAFKA)
endif()

set(version_script ${PROJECT_SOURCE_DIR}/cmake/tidemill.map)

add_library(tidemill SHARED ${version_script})
add_library(tidemill::tidemill ALIAS tidemill)
target_link_libraries(tidemill PRIVATE ${tidemill_dependencies})
target_link_options(tidemill PRIVATE LINKER:--version-script=${version_script} LINKER:--as-needed
                    LINKER:-Bsymbolic-functions)
set_target_properties(tidemill PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                                          LINK_DEPENDS ${version_script})

add_library(tidemill_static STATIC ${version_script})
add_library(tidemill::static ALIAS tidemill_static)
target_link_libraries(tidemill_static INTERFACE "$<BUILD_INTERFACE:${tidemill_dependencies};stdc++>"
                                                "$<INSTALL_INTERFACE:${tidemill_dependency_names}>")
set_target_properties(tidemill_static PROPERTIES OUTPUT_NAME tidemill EXPORT_NAME static)

foreach(library tidemill tidemill_static)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_compile_features(${library} INTERFACE c_std_11)
  set_target_properties(${library} PROPERTIES LINKER_LANGUAGE CXX)
endforeach()

# Compiles the matching sources, at any depth, for both libraries.
# Each part sees the public headers and its own INCLUDES.
function(tidemill_add_part name)
  cmake_parse_arguments(PARSE_ARGV 1 part "" "" "SOURCES;INCLUDES")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${part_SOURCES})
  add_library(${name} OBJECT ${sources})
  add_dependencies(${name} tidemill_assets)
  target_include_directories(${name} PRIVATE include ${part_INCLUDES} ${tidemill_generated})
  target_compile_definitions(${name} PRIVATE ${tidemill_definitions})
  target_compile_options(${name} PRIVATE -fno-semantic-interposition -ffunction-sections -fdata-sections)
  target_link_libraries(${name} PRIVATE ${tidemill_dependencies})
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden
                                           CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  target_sources(tidemill PRIVATE $<TARGET_OBJECTS:${name}>)
  target_sources(tidemill_static PRIVATE $<TARGET_OBJECTS:${name}>)
endfunction()

tidemill_add_part(tidemill_worker SOURCES worker/*.c worker/*.cpp INCLUDES worker)

# A connector cannot include worker/: what it can do, a third party can do.
# Of one that is switched off the keys stay, so that one configuration serves every build.
foreach(connector memory redis kafka)
  if(connector IN_LIST tidemill_connectors)
    tidemill_add_part(tidemill_${connector} SOURCES connectors/${connector}/*.c INCLUDES connectors)
  else()
    tidemill_add_part(tidemill_${connector} SOURCES connectors/${connector}/connector.c INCLUDES connectors)
  endif()
endforeach()
