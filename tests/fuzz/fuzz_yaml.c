/* Any document can be loaded, judged and listed, each mistake has a line, and the listing is JSON. */
#include "config/describe.h"
#include "config/loader.h"
#include "fuzz/fuzz.h"
#include "fuzz/substitutes.h"
#include "serializers/formats.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tide_loader loader = {tide_blueprint_create(), tide_diagnostics_create(), pretend_substitutes()};
    REQUIRE(loader.blueprint && loader.diagnostics);
    tide_loader_read_yaml(&loader, (tide_bytes){data, size / 2}, "base", TIDE_LAYER_FILE);
    tide_loader_read_yaml(&loader, (tide_bytes){data, size}, "overlay", TIDE_LAYER_OVERLAY);
    tide_blueprint_declare_name(loader.blueprint, "consumers", "orders");
    tide_blueprint_validate(loader.blueprint, loader.diagnostics);

    const tide_diagnostic *found = NULL;
    for (size_t index = 0; (found = tide_diagnostics_at(loader.diagnostics, index)); index++)
        REQUIRE(found->location.line > 0);

    tide_buffer listing = {0};
    tide_arena arena = {0};
    tide_value tree;
    tide_blueprint_write_values(loader.blueprint, NULL, true, &listing);
    REQUIRE(tide_json_parse(tide_text(listing.data), &arena, &tree, NULL) == TIDE_OK);
    tide_arena_free(&arena);
    tide_buffer_free(&listing);
    tide_diagnostics_destroy(loader.diagnostics);
    tide_blueprint_destroy(loader.blueprint);
    return 0;
}
