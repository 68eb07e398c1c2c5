/* The interceptor that records requests and responses. */
#include "kafka/client/interceptor.h"

#define INTERCEPTOR "tidemill"
#define FETCH_SLACK_MS 100

/* The protocol's API keys. */
enum {
    FETCH = 1,
    METADATA = 3,
    JOIN_GROUP = 11,
    HEARTBEAT = 12,
    LEAVE_GROUP = 13,
    SYNC_GROUP = 14,
    SASL_HANDSHAKE = 17,
    API_VERSIONS = 18,
    SASL_AUTHENTICATE = 36,
    CONSUMER_GROUP_HEARTBEAT = 68,
};

static rd_kafka_resp_err_t on_request(rd_kafka_t *handle, int socket, const char *broker, int32_t broker_id,
                                      int16_t api, int16_t version, int32_t id, size_t size, void *data)
{
    (void)handle, (void)socket, (void)broker, (void)broker_id, (void)version, (void)id, (void)size;
    tide_kafka_request_stats *requests = data;
    int64_t now = tide_monotonic_ms();
    if (api == METADATA ||
        (api == FETCH && now - atomic_exchange(&requests->fetch_sent_ms, now) > requests->fetch_gap_ms))
        requests->interrupted_ms = now;
    else if (api == JOIN_GROUP)
        requests->joins++;
    else if (api == SYNC_GROUP)
        requests->syncs++;
    else if (api == HEARTBEAT || api == CONSUMER_GROUP_HEARTBEAT)
        requests->heartbeat_sent_ms = now;
    return RD_KAFKA_RESP_ERR_NO_ERROR;
}

static rd_kafka_resp_err_t on_response(rd_kafka_t *handle, int socket, const char *broker, int32_t broker_id,
                                       int16_t api, int16_t version, int32_t id, size_t size,
                                       int64_t round_trip, rd_kafka_resp_err_t failure, void *data)
{
    (void)handle, (void)socket, (void)broker, (void)broker_id, (void)version, (void)id, (void)size;
    (void)round_trip;
    tide_kafka_request_stats *requests = data;
    if (failure || api == API_VERSIONS || api == SASL_HANDSHAKE || api == SASL_AUTHENTICATE)
        return RD_KAFKA_RESP_ERR_NO_ERROR;

    int64_t now = tide_monotonic_ms();
    requests->answered_ms = now;
    if (api == HEARTBEAT || api == CONSUMER_GROUP_HEARTBEAT || api == SYNC_GROUP)
        requests->heartbeat_answered_ms = now;
    else if (api == LEAVE_GROUP)
        requests->leaves++;
    return RD_KAFKA_RESP_ERR_NO_ERROR;
}

static rd_kafka_resp_err_t on_new(rd_kafka_t *handle, const rd_kafka_conf_t *conf, void *requests,
                                  char *cause, size_t cause_size)
{
    (void)conf, (void)cause, (void)cause_size;
    rd_kafka_interceptor_add_on_request_sent(handle, INTERCEPTOR, on_request, requests);
    return rd_kafka_interceptor_add_on_response_received(handle, INTERCEPTOR, on_response, requests);
}

void tide_kafka_interceptor_install(tide_kafka_request_stats *requests, rd_kafka_conf_t *conf)
{
    requests->fetch_gap_ms = (int64_t)tide_kafka_property_number(conf, "fetch.wait.max.ms") + FETCH_SLACK_MS;
    rd_kafka_conf_interceptor_add_on_new(conf, INTERCEPTOR, on_new, requests);
}
