/* How far an app's boot has come, and the errors that it has found. */
#ifndef TIDE_APP_BOOT_STATE_H
#define TIDE_APP_BOOT_STATE_H

#include "app/essentials.h"
#include "base/diagnostics.h"

/* In this order, except that a provider added by another is constructed while that one registers. */
typedef enum tide_boot_phase {
    TIDE_BOOT_PHASE_CREATED = 0,
    TIDE_BOOT_PHASE_CONSTRUCTING,
    TIDE_BOOT_PHASE_REGISTERING,
    TIDE_BOOT_PHASE_BOOTING,
    TIDE_BOOT_PHASE_FROZEN,
} tide_boot_phase;

typedef struct tide_boot_info {
    tide_boot_phase phase;
    const tide_provider *provider; /* the one whose code is running, or NULL */
    tide_status status;            /* TIDE_NOT_YET from the first tide_boot_enter until tide_boot_finish */
} tide_boot_info;

struct tide_boot_state *tide_boot_state_create(tide_app *app);
const tide_boot_info *tide_app_boot_info(const tide_app *app);

/* Enter also tells the container what `provider`, which may be NULL, is allowed to do. */
void tide_boot_enter(tide_app *app, tide_boot_phase phase, const tide_provider *provider);
void tide_boot_finish(tide_app *app);

/* The status that the boot would have if it ended now. */
tide_status tide_boot_result(const tide_app *app);

/* Fails if an error has been reported since the boot ended. Call it after on_start. */
tide_status tide_boot_check_late_errors(const tide_app *app, tide_error *error);

/* As tide_app_report_from, with any severity, and only until the boot ends. */
#define tide_app_diagnose(app, ...) tide_diagnostics_add(tide_app_essentials(app)->diagnostics, __VA_ARGS__)

#endif
