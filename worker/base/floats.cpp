/* <charconv> for C, whose own conversions follow the locale and cannot find the shortest digits. */
#include "base/floats.h"

#include <charconv>

char *tide_real_format(double real, bool single, char text[TIDE_REAL_SIZE])
{
    /* In fixed notation a large number would be spelt out to its last digit. */
    const double magnitude = real < 0 ? -real : real;
    const bool is_moderate = real == 0 || (magnitude >= 1e-4 && magnitude < (single ? 1e7 : 1e15));
    const auto format = is_moderate ? std::chars_format::fixed : std::chars_format::scientific;
    if (single) {
        char *end = std::to_chars(text, text + TIDE_REAL_SIZE, static_cast<float>(real), format).ptr;
        /* Readers go through a double, and rounding twice can end on the neighbouring float. */
        double read = 0;
        std::from_chars(text, end, read);
        if (static_cast<float>(read) == static_cast<float>(real))
            return end;
    }
    return std::to_chars(text, text + TIDE_REAL_SIZE, real, format).ptr;
}

char *tide_real_format_general(double real, char text[TIDE_REAL_SIZE])
{
    for (int digits = 15;; digits++) {
        char *end = std::to_chars(text, text + TIDE_REAL_SIZE, real, std::chars_format::general, digits).ptr;
        double read = 0;
        std::from_chars(text, end, read);
        if (read == real || digits == 17)
            return end;
    }
}

bool tide_real_parse(tide_bytes text, double *real)
{
    const char *start = static_cast<const char *>(text.data);
    return std::from_chars(start, start + text.size, *real).ec == std::errc();
}
