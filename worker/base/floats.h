/* Floating point to text and back: correctly rounded, shortest, and the same in every locale. */
#ifndef TIDE_BASE_FLOATS_H
#define TIDE_BASE_FLOATS_H

#include <tidemill/core.h>

TIDE_BEGIN_DECLS

#define TIDE_REAL_SIZE 32

/* Writes the fewest digits that read back as `real`, which is a float if `single`. Returns the end; no NUL.
 */
char *tide_real_format(double real, bool single, char text[TIDE_REAL_SIZE]);

/* `text` is a number in JSON's notation. False if it is too large or too small for a double. */
bool tide_real_parse(tide_bytes text, double *real);

TIDE_END_DECLS

#endif
