/* Edit distance, for "did you mean" suggestions. */
#ifndef TIDE_BASE_EDIT_DISTANCE_H
#define TIDE_BASE_EDIT_DISTANCE_H

#include <tidemill/core.h>

#define TIDE_NOT_SIMILAR SIZE_MAX

/* How many letters must be added, dropped, changed or swapped to turn `written` into `known`, case aside;
 * TIDE_NOT_SIMILAR if that is too many for a typo. */
size_t tide_edit_distance(tide_bytes written, tide_bytes known);

#endif
