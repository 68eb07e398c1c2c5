/* The status page, and the data that it polls. Any thread. */
#ifndef TIDE_OBSERVE_HTTP_STATUS_PAGE_H
#define TIDE_OBSERVE_HTTP_STATUS_PAGE_H

#include "base/buffer.h"

/* Both are false when the provider "status_page" is disabled. */
bool tide_status_page_write(tide_app *app, tide_buffer *html);
bool tide_status_json_write(tide_app *app, tide_buffer *json);

#endif
