# The wrapped functions are where the suite plants faults, to show that it would notice them, or turns a fast path off.
tidemill_glob(sources *.c)
add_executable(simulation ${sources})
target_link_libraries(simulation PRIVATE tidemill_testing)
target_link_options(simulation PRIVATE LINKER:--wrap=tide_lanes_join LINKER:--wrap=tide_publisher_post
                                       LINKER:--wrap=tide_journal_suspects LINKER:--wrap=sim_committer
                                       LINKER:--wrap=tide_dispatch_exchange)
add_test(NAME simulation COMMAND simulation)
set_tests_properties(simulation PROPERTIES LABELS simulation TIMEOUT 600)
