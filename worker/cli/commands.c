/* The table of built-in commands. */
#include "cli/commands.h"

const tide_builtin_command *const tide_builtin_commands[] = {
    &tide_run_command,       &tide_check_command,
    &tide_config_command,    &tide_graph_command,
    &tide_publish_command,   &tide_tail_command,
    &tide_lag_command,       &tide_dlq_list_command,
    &tide_dlq_show_command,  &tide_dlq_replay_command,
    &tide_dlq_purge_command, &tide_asyncapi_command,
    &tide_new_command,       NULL,
};
