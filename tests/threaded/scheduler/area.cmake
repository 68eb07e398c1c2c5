# rig.c watches these calls.
target_link_options(${area} INTERFACE LINKER:--wrap=tide_dispatch_exchange LINKER:--wrap=tide_dispatch_pause
                    LINKER:--wrap=tide_supervisor_thread_ended)
