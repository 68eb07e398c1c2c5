/* Drives the connector's reader without a socket. */
#include "wire.h"

#include "support/test.h"

tide_redis_reply *parse_wire(tide_redis_pool *pool, tide_bytes wire, size_t step, size_t text_limit)
{
    tide_redis_reply *reply = tide_redis_reply_create(pool);
    redisReader *reader = tide_redis_parser_create();
    assert_non_null(reply);
    assert_non_null(reader);
    reply->text_limit = text_limit;
    reader->privdata = reply;

    void *whole = NULL;
    for (size_t done = 0, size; done < wire.size; done += size) {
        size = wire.size - done < step ? wire.size - done : step;
        assert_null(whole);
        assert_int_equal(redisReaderFeed(reader, (const char *)wire.data + done, size), REDIS_OK);
        assert_int_equal(redisReaderGetReply(reader, &whole), REDIS_OK);
    }
    assert_non_null(whole);
    redisReaderFree(reader);
    return reply;
}
