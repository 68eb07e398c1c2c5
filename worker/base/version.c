/* Reports the library's version, and reads option structs from callers of other versions. */
#include <tidemill/sys/support.h>

#define STRINGIFY(major, minor, patch) #major "." #minor "." #patch
#define STRINGIFY_VALUES(major, minor, patch) STRINGIFY(major, minor, patch)

const char *tide_version(void)
{
    return STRINGIFY_VALUES(TIDE_VERSION_MAJOR, TIDE_VERSION_MINOR, TIDE_VERSION_PATCH);
}

tide_status tide_options_copy(void *copy, size_t size, const void *options, tide_error *error)
{
    memset(copy, 0, size);
    if (options) {
        size_t given;
        memcpy(&given, options, sizeof given);
        if (given < sizeof given)
            return tide_error_set(error, TIDE_INVALID, "options",
                                  "struct_size is not set; set it to the sizeof the option struct");
        for (size_t at = size; at < given; at++)
            if (((const unsigned char *)options)[at] != 0)
                return tide_error_set(error, TIDE_INVALID, "options",
                                      "an option is set that Tidemill %s does not know; upgrade the library",
                                      tide_version());
        memcpy(copy, options, given < size ? given : size);
    }
    memcpy(copy, &size, sizeof size);
    return TIDE_OK;
}
