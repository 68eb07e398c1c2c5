# Writes the Lua scripts of FOLDER to OUTPUT as C initialisers, each with its SHA-1. Run with cmake -P.
# A line `--include a b` stands for lib/a.lua and lib/b.lua. Comment lines and indentation are left out, because
# the connector sends the text.
file(GLOB scripts ${FOLDER}/*.lua)
set(initialisers "")
foreach(script IN LISTS scripts)
  file(READ ${script} text)
  if(text MATCHES "\n--include ([a-z_ ]+)\n")
    set(line "${CMAKE_MATCH_0}")
    string(REPLACE " " ";" names "${CMAKE_MATCH_1}")
    set(included "\n")
    foreach(name IN LISTS names)
      file(READ ${FOLDER}/lib/${name}.lua part)
      string(APPEND included "${part}")
    endforeach()
    string(REPLACE "${line}" "${included}" text "${text}")
  endif()
  string(REGEX REPLACE "\n *--[^\n]*" "" text "\n${text}")
  string(REGEX REPLACE "\n[ \n]*" "\n" text "${text}")
  string(STRIP "${text}" text)

  # A list of characters, since ISO C limits the length of a string literal.
  string(HEX "${text}" hex)
  string(REGEX REPLACE "(..)" "'\\\\x\\1'," characters "${hex}")
  get_filename_component(name ${script} NAME_WE)
  string(TOUPPER ${name} name)
  string(SHA1 sha1 "${text}")
  string(APPEND initialisers
         "[TIDE_REDIS_SCRIPT_${name}] = {(const char[]){${characters}'\\0'}, \"${sha1}\"},\n")
endforeach()
file(WRITE ${OUTPUT} "${initialisers}")
