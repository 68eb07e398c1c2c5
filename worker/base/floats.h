/* Floating point to text and back: correctly rounded, shortest, and the same in every locale. */
#ifndef TIDE_BASE_FLOATS_H
#define TIDE_BASE_FLOATS_H

#include <tidemill/core.h>

TIDE_BEGIN_DECLS

#define TIDE_REAL_SIZE 32

/* Writes the fewest digits that read back as `real`, a float if `single`. Returns the end; no NUL. */
char *tide_real_format(double real, bool single, char text[TIDE_REAL_SIZE]);

/* As printf's %g, with the lowest precision from 15 to 17 that reads back as `real`. Returns the end; no NUL.
 * Metrics need exactly this text, because Prometheus identifies a bucket by the text of its bound. It differs
 * from the shortest form from 1e15 to 1e17, for subnormal numbers and for some powers of two. */
char *tide_real_format_general(double real, char text[TIDE_REAL_SIZE]);

/* `text` is a number in JSON's notation. False if it is too large or too small for a double. */
bool tide_real_parse(tide_bytes text, double *real);

TIDE_END_DECLS

#endif
