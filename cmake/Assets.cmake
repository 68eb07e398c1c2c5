# Embeds files in the library. worker/observe/assets/status.html, say, becomes a NUL-terminated list of chars:
#
#     static const char page[] = {
#     #include "assets/status.html.inc"
#     };
set(tidemill_generated ${PROJECT_BINARY_DIR}/generated)
set(tidemill_embedded "")

# Makes any file of the tree available as "assets/<name>.inc".
function(tidemill_embed file name)
  set(output ${tidemill_generated}/assets/${name}.inc)
  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/WriteBytes.cmake)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -DINPUT=${file} -DOUTPUT=${output} -P ${script}
    DEPENDS ${file} ${script}
    COMMENT "Embedding ${name}"
    VERBATIM)
  set(tidemill_embedded ${tidemill_embedded} ${output} PARENT_SCOPE)
endfunction()

tidemill_glob(asset_folders worker/*/assets)
foreach(folder IN LISTS asset_folders)
  file(GLOB_RECURSE names CONFIGURE_DEPENDS RELATIVE ${folder} ${folder}/*)
  foreach(name IN LISTS names)
    tidemill_embed(${folder}/${name} ${name})
  endforeach()
endforeach()

# The Redis connector's Lua scripts become one table.
set(lua_folder ${PROJECT_SOURCE_DIR}/connectors/redis/scripts)
set(lua_table ${tidemill_generated}/assets/redis_scripts.inc)
set(lua_writer ${CMAKE_CURRENT_LIST_DIR}/WriteScripts.cmake)
file(GLOB_RECURSE lua_files CONFIGURE_DEPENDS ${lua_folder}/*.lua)
add_custom_command(
  OUTPUT ${lua_table}
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${lua_folder} -DOUTPUT=${lua_table} -P ${lua_writer}
  DEPENDS ${lua_files} ${lua_writer}
  COMMENT "Embedding the Lua scripts"
  VERBATIM)

add_custom_target(tidemill_assets DEPENDS ${tidemill_embedded} ${lua_table})
