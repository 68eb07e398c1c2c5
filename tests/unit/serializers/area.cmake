include(support/allocator.cmake)

# Each test again, as with a simdjson whose private members are not used. The linker takes this object in place
# of the library's. The target unit_serializers_public builds them all.
add_library(json_tape_public OBJECT ${PROJECT_SOURCE_DIR}/worker/serializers/json/tape.cpp ${folder}/fixture.c)
target_compile_definitions(json_tape_public PRIVATE TIDE_SIMDJSON_PUBLIC_ONLY)
target_link_libraries(json_tape_public PRIVATE ${area})

add_custom_target(unit_serializers_public)
foreach(source IN LISTS tests)
  string(REGEX REPLACE "^.*/test_(.*)\\.c$" "\\1" subject ${source})
  add_executable(unit_serializers_public_${subject} ${source})
  target_link_libraries(unit_serializers_public_${subject} PRIVATE json_tape_public ${area})
  add_dependencies(unit_serializers_public unit_serializers_public_${subject})
  add_test(NAME unit/serializers/public/${subject} COMMAND unit_serializers_public_${subject})
  set_tests_properties(unit/serializers/public/${subject} PROPERTIES LABELS unit TIMEOUT 180)
endforeach()
